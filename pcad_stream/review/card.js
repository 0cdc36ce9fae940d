// One star's card. `source`, from the last script, says where its marks go.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const MARKS = { i: "interesting", k: "known", b: "bogus" };
const keyOf = (star) => [star.band, star.id];
const nameOf = (key) => JSON.stringify(key);
const held = new Map(); // The stars whose cards are here, by the name of their key.

// Text goes in through textContent and nothing else, so an id can never become markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

const text = (className, words, tag = "p") => words && element(tag, { className, textContent: words });
const button = (className, textContent, onclick) => element("button", { type: "button", className, textContent, onclick });
const plotFor = (className, ariaLabel) => element("canvas", { className, role: "img", ariaLabel, width: 0, height: 0 });

// All of a card but its controls, which outlive a new alert so that a note can be typed on.
function bodyOf(star, plots) {
  const p = star.points ? `${star.alerted ? "alert · " : ""}p = ${chance(star.p_value)}` : "no score";
  const links = Object.entries(star.links).map(([name, href]) => element("a", { href, textContent: name, target: "_blank", rel: "noreferrer" }));
  const earlier = star.earlier.map((alert) => text("", `${moment(alert.alerted_at)}, p = ${chance(alert.p_value)}. ${alert.reason}`, "li"));
  return element("div", { className: star.alerted ? "body alerted" : "body" },
    element("h2", {}, element("span", { className: "rank" }), text("name", star.id, "span"), text("p", p, "span")),
    star.alerted_at && element("p", { className: "when" }, `Alerted ${moment(star.alerted_at)} `, element("b", { className: "news" })),
    element("p", { className: "why" }, text("family", star.family && familyOf(star), "b"), star.reason),
    ...(star.points ? plots : []),
    text("facts", factsFor(star, data.clusters[star.group])),
    text("known", star.known && `Known as ${star.known}`),
    text("kind", star.kind),
    text("facts", star.resembles),
    text("facts", star.judge),
    text("hint", star.advice),
    earlier.length && element("details", {}, text("", counted(earlier.length, "earlier alert"), "summary"), element("ul", {}, ...earlier)),
    text("meta", star.meta),
    element("p", { className: "links" }, ...links, element("span", { className: "interest" })));
}

function makeCard(star, plots) {
  // A click on the standing mark confirms it, so a double click undoes nothing.
  const mark = (value) => ({ currentTarget, detail }) => {
    currentTarget.focus();
    if (detail < 2) change(star, { mark: value });
  };
  const note = element("input", { className: "note", ariaLabel: "Note", maxLength: 2000, oninput: () => change(star, { note: note.value }) });
  return element("article", { star },
    bodyOf(star, plots),
    element("p", { className: "kept" }, element("span"), button("", "Forget it", () => change(star, { kept_period: null }))),
    element("footer", {},
      ...Object.values(MARKS).map((value) => Object.assign(button("mark", value, mark(value)), { value })),
      button("unmark", "unmark", mark("")),
      source.showLike && button("similar", "More like this", () => source.showLike(star))),
    element("footer", {}, note),
    button("more", "", () => showFamily(star)));
}

function smallPlots(star) {
  return [plotFor("", "Folded light curve with its nearest centroid"), shownInTime(star) && plotFor("in-time", "The evidence from time order")];
}

// Makes the star's card, or brings it up to date.
function renewCard(star) {
  if (star.card) star.card.firstChild.replaceWith(bodyOf(star, smallPlots(star)));
  else star.card = makeCard(star, smallPlots(star));
  star.card.onpointerdown = () => takeInHand(star, false);
  star.card.onclick = ({ target }) => {
    if (!target.closest("button, a, input, details") && getSelection().isCollapsed) enlarge(star);
  };
  if (enlarged === star) renewLarge();
  redraw(star.card);
}

// On the star's card, and on its large one if that is open.
function showState(star) {
  for (const card of [star.card, byId("large-card").firstChild].filter((card) => card?.star === star)) {
    const set = (selector, properties) => Object.assign(card.querySelector(selector) ?? {}, properties);
    const note = card.querySelector(".note"), isNew = source.isNew?.(star) && !star.mark;
    card.dataset.mark = star.mark;
    card.classList.toggle("new", Boolean(isNew || star.again));
    for (const control of card.querySelectorAll(".mark")) control.ariaPressed = control.value === star.mark;
    Object.assign(note, { readOnly: !star.mark, placeholder: star.mark ? "Note" : "Mark it to add a note" });
    if (note.value !== star.note) note.value = star.note;
    set(".unmark", { disabled: !star.mark });
    set(".similar", { disabled: !star.points });
    set(".news", { textContent: star.again ? "since it was marked" : isNew ? "new" : "" });
    set(".kept", { hidden: !star.kept_period });
    set(".kept span", { textContent: star.kept_period && keptInWords(star) });
    set(".more", { hidden: card !== star.card || !star.more, textContent: `and ${star.more} more like it` });
    set(".interest", { textContent: star.interest === null ? "" : `interest ${star.interest.toFixed(2)}` });
  }
}

// Only the cards near the screen hold a picture, so hundreds cost no more than a dozen.
const nearScreen = new IntersectionObserver((entries) => {
  for (const { target: card, isIntersecting } of entries) {
    const [fold, inTime] = card.querySelectorAll("canvas");
    if (isIntersecting && fold) drawStar(fold, card.star);
    if (isIntersecting && inTime) drawInTime(inTime, card.star, shownInTime(card.star));
    if (!isIntersecting) for (const canvas of card.querySelectorAll("canvas")) canvas.width = 0;
  }
}, { rootMargin: "600px" });

function redraw(card) {
  nearScreen.unobserve(card);
  nearScreen.observe(card);
}
