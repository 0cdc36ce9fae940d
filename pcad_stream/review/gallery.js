// The page's state: which stars are shown, and which is current.

const MENUS = ["search", "cluster", "family", "reason", "marked", "sort"];
const chosen = () => Object.fromEntries(MENUS.map((id) => [id, byId(id).value]));
const counted = (count) => count.toLocaleString("en");
const undoable = [];
let shown = [], current = null, plotted = [];
let inHand = false; // Whether the reader has come to the current card. From then on, it stays where it is.

function setMark(star, mark) {
  undoable.push([star, { mark: star.mark, note: star.note }]);
  byId("undo").disabled = false;
  source.save(star, { mark });
}

function undo() {
  const [star, before] = undoable.pop() ?? [];
  byId("undo").disabled = !undoable.length;
  if (shown.includes(star)) takeInHand(star);
  if (star) source.save(star, before);
}

function select(star) {
  current?.card.classList.remove("current");
  current = star ?? null;
  current?.card.classList.add("current");
  plotted = drawPlane(byId("plane"), data.background, shown, current);
}

function takeInHand(star, scroll = true) {
  inHand = true;
  select(star);
  if (scroll) star.card.scrollIntoView({ block: "nearest" });
  if (byId("large").open && enlarged !== star) enlarge(star);
}

// A card that keeps its place is not touched, so it keeps its picture and the cursor in its note.
function show(stars) {
  const gallery = byId("gallery");
  stars.forEach((star, place) => {
    if (gallery.children[place] !== star.card) gallery.insertBefore(star.card, gallery.children[place] ?? null);
    star.card.querySelector(".rank").textContent = place + 1;
  });
  while (gallery.children.length > stars.length) gallery.lastChild.remove();
  shown = stars;
  [...byId("centroids").children].forEach((button, n) => { button.ariaPressed = String(n) === byId("cluster").value; });
  select(inHand && shown.includes(current) ? current : shown[0]);
}

function arrange() {
  inHand = false;
  source.arrange();
}

function onKey(event) {
  if (event.key === "Enter" && event.target.matches(".note, #search")) return event.target.blur();
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (key === "z") return undo();
  if (!current) return;
  if (key === "Enter" && !event.target.matches("button, a, summary")) {
    event.preventDefault();
    takeInHand(current);
    return enlarge(current);
  }
  const columns = getComputedStyle(byId("gallery")).gridTemplateColumns.split(" ").length;
  const step = MARKS[key] ? 1 : { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns, u: 0 }[key];
  if (step === undefined) return;
  event.preventDefault();
  const star = current;
  takeInHand(shown[shown.indexOf(star) + step] ?? star);
  if (key.length === 1) setMark(star, MARKS[key] ?? "");
}

function listFamilies(names) {
  const listed = new Set([...byId("family").options].map((option) => option.value));
  byId("family").append(...[...new Set(names)].filter((name) => !listed.has(name)).map((value) => element("option", { value, textContent: value })));
}

function showFamily(star) {
  byId("family").value = star.family;
  arrange();
  document.querySelector(".legend").scrollIntoView({ block: "center" });
}

function listCorrections() {
  const some = data.corrected > data.corrections.length ? `, the ${data.corrections.length} strangest shown` : "";
  byId("corrections").hidden = !data.corrected;
  byId("corrected").textContent = `Corrected periods (${counted(data.corrected)}${some})`;
  byId("correction-rows").append(...data.corrections.map((star) => {
    const cells = [star.id, star.band ?? "", days(star.given_period, 8), days(star.period, 8), relationOf(star), chance(star.p_value)];
    return element("tr", {}, ...cells.map((textContent) => element("td", { textContent })));
  }));
}

function showSummary(alerts) {
  const total = data.histogram.reduce((sum, count) => sum + count, 0);
  byId("summary").textContent = [
    data.title,
    total && `${counted(total)} ${data.population}`,
    `${counted(alerts)} alerts`,
    data.where && `marks are saved to ${data.where}`,
    "the p-value is the share of stars expected to look at least this strange",
  ].filter(Boolean).join(" · ");
}

function drawAll() {
  data.clusters.forEach(({ shape }, n) => drawCentroid(byId("centroids").children[n].firstChild, shape));
  drawDistribution(byId("distribution"), data);
  select(current);
  drawLarge();
  for (const { card } of shown) {
    nearScreen.unobserve(card);
    nearScreen.observe(card);
  }
}

// `without` is the class of the controls that this kind of page lacks.
function start(without) {
  for (const control of document.querySelectorAll(`.${without}`)) control.remove();
  document.title = `Strangest stars: ${data.title}`;
  data.clusters.forEach(({ name, share }, n) => {
    const onclick = () => { byId("cluster").value = byId("cluster").value === String(n) ? "" : n; arrange(); };
    byId("centroids").append(element("button", { onclick }, element("canvas"), share === null ? name : `${name} · ${Math.round(100 * share)}%`));
    byId("cluster").append(element("option", { value: n, textContent: name }));
  });
  byId("search").oninput = arrange;
  for (const menu of document.querySelectorAll("select")) {
    menu.onchange = arrange;
    menu.onpointerdown = () => menu.addEventListener("change", () => menu.blur(), { once: true }); // Gives the keys back.
  }
  byId("undo").onclick = undo;
  byId("plane").onclick = ({ offsetX, offsetY }) => {
    const away = ({ left, top }) => Math.hypot(left - offsetX, top - offsetY);
    const [nearest] = plotted.filter((point) => away(point) < 12).sort((a, b) => away(a) - away(b));
    if (nearest) takeInHand(nearest.star);
  };
  document.onkeydown = onKey;
  window.onresize = drawAll;
  showSummary(data.alerts);
  listCorrections();
  byId("events").append(...data.events.map((textContent) => element("li", { textContent })));
  arrange();
  drawAll();
}
