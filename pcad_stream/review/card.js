// One star's card. `source`, from the last script, says where its marks go.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const MARKS = { i: "interesting", k: "known", b: "bogus" };
const centroidOf = (star) => star.centroid ?? data.clusters[star.group].shape;

// Text goes in through textContent and nothing else, so an id can never become markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

function plotFor(className, ariaLabel) {
  return element("canvas", { className, role: "img", ariaLabel, width: 0, height: 0 });
}

function makeCard(star, plots) {
  const text = (className, words, tag = "p") => words && element(tag, { className, textContent: words });
  const buttons = Object.values(MARKS).map((mark) =>
    element("button", { value: mark, textContent: mark, onclick: () => setMark(star, star.mark === mark ? "" : mark) }));
  const similar = source.showLike && element("button", { className: "similar", textContent: "More like this", onclick: () => source.showLike(star) });
  const note = element("input", { className: "note", ariaLabel: "Note", maxLength: 2000, oninput: () => source.save(star, { note: note.value }) });
  const links = Object.entries(star.links).map(([name, href]) => element("a", { href, textContent: name, target: "_blank", rel: "noreferrer" }));
  const p = `${star.alerted ? "alert · " : ""}p = ${chance(star.p_value)}`;
  return element("article", { className: star.alerted ? "alerted" : "", star },
    element("h2", { title: star.id }, element("span", { className: "rank" }), text("name", star.id, "span"), text("p", p, "span"), element("span", { className: "interest" })),
    ...plots,
    text("facts", factsFor(star, data.clusters[star.group])),
    text("known", star.known && `Known as ${star.known}`),
    text("family", star.family && familyOf(star)),
    text("why", star.reason),
    text("facts", star.resembles && `Resembles ${star.resembles}`),
    text("hint", star.advice),
    text("meta", star.meta),
    element("footer", {}, ...buttons, similar),
    element("footer", {}, note, ...links),
    element("button", { className: "more", hidden: true, onclick: () => showFamily(star) }));
}

function makeSmallCard(star) {
  const inTime = shownInTime(star) && plotFor("in-time", "The evidence from time order");
  const card = makeCard(star, [plotFor("", "Folded light curve with its nearest centroid"), inTime]);
  card.addEventListener("pointerdown", () => takeInHand(star, false));
  card.onclick = ({ target }) => {
    if (!target.closest("button, a, input") && getSelection().isCollapsed) enlarge(star);
  };
  nearScreen.observe(card);
  return card;
}

// A note goes when its mark does.
function apply(star, { mark = star.mark, note = star.note }) {
  Object.assign(star, { mark, note: mark ? note : "" });
}

// On the star's card, and on its large one if that is open.
function showState(star) {
  for (const card of [star.card, byId("large-card").firstChild].filter((card) => card?.star === star)) {
    const note = card.querySelector(".note");
    card.dataset.mark = star.mark;
    for (const button of card.querySelectorAll("footer button[value]")) button.ariaPressed = button.value === star.mark;
    Object.assign(note, { disabled: !star.mark, placeholder: star.mark ? "Note" : "Mark it to add a note" });
    if (note !== document.activeElement || !star.mark) note.value = star.note;
    Object.assign(card.querySelector(".more"), { hidden: card !== star.card || !star.more, textContent: `and ${star.more} more like it` });
    card.querySelector(".interest").textContent = star.interest === null ? "" : `interest ${star.interest.toFixed(2)}`;
  }
}

// Only the cards near the screen hold a picture, so hundreds cost no more than a dozen.
const nearScreen = new IntersectionObserver((entries) => {
  for (const { target: card, isIntersecting } of entries) {
    const [fold, inTime] = card.querySelectorAll("canvas");
    if (isIntersecting) drawStar(fold, card.star, centroidOf(card.star));
    if (isIntersecting && inTime) drawInTime(inTime, card.star, shownInTime(card.star));
    if (!isIntersecting) for (const canvas of card.querySelectorAll("canvas")) canvas.width = 0;
  }
}, { rootMargin: "600px" });
