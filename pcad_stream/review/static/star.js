// One star in full: its class, what is odd of it, its plots, and its mark.

let current = null;
let trial = null; // The period that is being tried, if it is not the star's own.
let drawn = null; // The name and edition of the card that is shown.

// `star` may be the one that is open already, with news.
function openStar(star = null) {
  const before = current;
  if (star !== before) {
    endNote();
    [current, trial] = [star, null];
    reached = Math.max(reached, shown.indexOf(star) + 1);
    for (const own of [before, star].filter(Boolean)) showRow(own);
    star?.row.scrollIntoView({ block: "nearest" });
    byId("body").scrollTop = 0;
    setText(byId("sent"), "");
  }
  reached ||= shown.indexOf(star) + 1;
  byId("star").hidden = !star;
  if (!star) return;
  setText(byId("name"), star.id);
  setText(byId("kind"), kindOf(star));
  setText(byId("rarity"), rarityOf(star));
  showState();
  showCard(star);
}

function showState() {
  for (const control of document.querySelectorAll(".mark")) control.ariaPressed = control.value === current.mark;
  byId("unmark").disabled = !current.mark;
  byId("kept").hidden = !current.kept_period;
  setText(byId("kept").firstChild, current.kept_period && keptInWords(current));
  showNote();
}

async function showCard(star) {
  const edition = nameOf([...keyOf(star), star.edition]);
  if (drawn !== edition) {
    drawn = edition;
    byId("body").style.visibility = "hidden"; // Another star's plot must never stand under this name.
    const fault = await source.load(star).catch(({ message }) => message);
    if (drawn !== edition) return;
    if (fault) drawn = null;
    if (fault) return showFault("listing", `This star cannot be shown: ${fault}`);
    byId("body").style.visibility = "";
    byId("links").replaceChildren(...Object.entries(star.links).map(([textContent, href]) => element("a", { href, textContent, target: "_blank", rel: "noreferrer" })));
    for (const control of document.querySelectorAll("#similar, #figures button")) control.disabled = star.p_value === null;
    for (const control of document.querySelectorAll("#send button")) control.disabled = !star.points;
    foldAt(null);
    showDetails();
  }
  if (byId("body").style.visibility) return;
  const [first, ...rest] = star.reason.split(/(?<=\.) (?=[A-Z])/);
  const likened = star.likened && `It is here for its likeness to ${star.likened}, which is marked interesting.`;
  setText(byId("headline"), likened || first);
  setText(byId("rest"), [likened && first, ...rest, star.advice, star.remark].filter(Boolean).join(" "));
  if (isInSight()) source.see(star);
}

const isInSight = () => Boolean(current) && !document.hidden && byId("star").offsetParent !== null;
const terms = (pairs) => pairs.flatMap((pair) => ["dt", "dd"].map((tag, n) => element(tag, { textContent: pair[n] })));

async function showDetails() {
  const [star, edition] = [current, drawn];
  if (!byId("details").open || !star?.earlier) return;
  byId("facts").replaceChildren(...terms(factsOf(star)));
  byId("measured").replaceChildren(star.p_value === null ? "" : "Measuring…");
  if (star.p_value === null) return;
  const lines = await source.measurements(star).catch(({ message }) => [["", `It cannot be measured now: ${message}`]]);
  if (drawn === edition) byId("measured").replaceChildren(...terms(lines));
}

// A fold with no period counts in cycles.
const ownPeriod = () => current.period ?? (current.points.time ? null : 1);

function foldAt(period) {
  const { points } = current;
  byId("plots").hidden = byId("refold").hidden = !points;
  if (!points) return;
  trial = period === ownPeriod() ? null : period;
  const folded = trial ?? ownPeriod();
  byId("period").value = folded && (current.period || points.time) ? number(folded, 10) : "";
  // Phases alone cannot tell one cycle from the next, so they can only be folded at a half.
  for (const control of byId("refold").elements) control.disabled = control.value === "0.5" ? !folded : !points.time || (control.value === "2" && !folded);
  byId("own-period").disabled = !trial;
  drawStar();
}

function drawStar() {
  if (!current?.points || byId("star").offsetParent === null) return;
  const [evidence, fold] = ["evidence", "fold"].map(byId), why = shownInTime(current);
  [evidence.hidden, fold.hidden] = [!current.points.time, !(trial ?? ownPeriod())];
  // The plot that shows what is odd comes first.
  fold.style.order = why && !trial ? 1 : -1;
  if (!evidence.hidden) setText(evidence.lastChild, drawInTime(evidence.firstChild, current, why));
  if (!fold.hidden) setText(fold.lastChild, trial || !current.centroid ? drawRefolded(fold.firstChild, current, trial ?? ownPeriod()) : drawFold(fold.firstChild, current));
}

// Folds at the period in the box, and says whether it is one.
function foldAsTyped() {
  const box = byId("period"), period = Number(box.value.replace(",", ".")), isPeriod = period > 0 && period < 1e9;
  box.setCustomValidity(isPeriod ? "" : "Give a period in days, above zero.");
  if (isPeriod && box.value !== number(trial ?? ownPeriod() ?? 0, 10)) foldAt(period);
  return box.reportValidity();
}

// What is typed next is the star's note, and no command. A finger would only raise the keyboard.
function mark(value, isByFinger = false) {
  endNote();
  change(current, { mark: value });
  if (value && !isByFinger) byId("note").focus();
}

function wireStar() {
  for (const control of document.querySelectorAll(".mark")) control.onclick = ({ pointerType }) => mark(control.value, pointerType === "touch");
  for (const control of document.querySelectorAll("#refold button[value]")) control.onclick = () => foldAt((trial ?? ownPeriod()) * control.value);
  byId("unmark").onclick = () => mark("");
  byId("undo").onclick = undo;
  byId("next").onclick = () => step(1);
  byId("note").onblur = endNote;
  byId("own-period").onclick = () => foldAt(null);
  byId("keep-period").onclick = () => foldAsTyped() && change(current, { kept_period: trial ?? current.period });
  byId("kept").lastChild.onclick = () => change(current, { kept_period: null });
  byId("period").oninput = ({ target }) => target.setCustomValidity("");
  byId("details").ontoggle = showDetails;
  byId("refold").onsubmit = (event) => {
    event.preventDefault();
    foldAsTyped();
  };
}
