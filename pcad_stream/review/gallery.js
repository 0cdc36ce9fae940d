// The page's state: which stars are shown, which is current, and how each is marked.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const MARKS = { i: "interesting", k: "known", b: "bogus" };
const EXPORTED = ["id", "mark", "band", "p_value", "period", "ra", "dec", "hint", "model_version"];
let shown = [], current = null, plotted = [];

// Text goes in through textContent and nothing else, so an id can never become markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

// A mark belongs to the star, so it is still there in tomorrow's report. Some browsers refuse storage to a file.
const markKey = (star) => `pcad-mark-v1:${JSON.stringify([star.id, star.band])}`;
function recall(star) {
  try { return localStorage.getItem(markKey(star)) ?? ""; } catch { return ""; }
}
function remember(star) {
  try { star.mark ? localStorage.setItem(markKey(star), star.mark) : localStorage.removeItem(markKey(star)); } catch {}
}

function showMark(star) {
  star.card.dataset.mark = star.mark;
  for (const button of star.card.querySelectorAll("button")) button.ariaPressed = button.value === star.mark;
}

function setMark(star, mark) {
  star.mark = mark;
  remember(star);
  showMark(star);
  showCount();
}

function showCount() {
  byId("count").textContent = `${shown.length} of ${data.stars.length} shown, ${data.stars.filter((star) => star.mark).length} marked`;
}

function makeCard(star, place) {
  const text = (className, words, tag = "p") => words && element(tag, { className, textContent: words });
  const buttons = Object.values(MARKS).map((mark) =>
    element("button", { value: mark, textContent: mark, onclick: () => setMark(star, star.mark === mark ? "" : mark) }));
  const links = linksFor(star).map(([name, href]) => element("a", { href, textContent: name, target: "_blank", rel: "noreferrer" }));
  const p = `${star.alerted ? "alert · " : ""}p = ${chance(star.p_value)}`;
  return element("article", { className: star.alerted ? "alerted" : "", onclick: () => select(star, false), star },
    element("h2", { title: star.id }, text("rank", `${place + 1}`, "span"), text("name", star.id, "span"), text("p", p, "span")),
    element("canvas", { role: "img", ariaLabel: "Folded light curve with its nearest centroid", width: 0, height: 0 }),
    shownInTime(star) && element("canvas", { className: "in-time", role: "img", ariaLabel: "The evidence from time order", width: 0, height: 0 }),
    text("facts", factsFor(star, data.clusters[star.group])),
    text("why", reasonFor(star)),
    text("hint", hintFor(star)),
    text("meta", star.meta),
    element("footer", {}, ...buttons, ...links));
}

function select(star, scroll = true) {
  current?.card.classList.remove("current");
  current = star ?? null;
  current?.card.classList.add("current");
  if (scroll) current?.card.scrollIntoView({ block: "nearest" });
  plotted = drawPlane(byId("plane"), data.background, shown, current);
}

function arrange() {
  const [search, cluster, reason, marked, sort] = ["search", "cluster", "reason", "marked", "sort"].map((id) => byId(id).value);
  const tests = [
    (star) => `${star.id} ${star.meta ?? ""}`.toLowerCase().includes(search.trim().toLowerCase()),
    (star) => !cluster || star.group === Number(cluster),
    (star) => !reason || [...star.why, star.hint ? "hint" : "no_hint"].includes(reason),
    (star) => !marked || (star.mark || "none") === marked,
  ];
  const rank = (star) => (star[sort] === null ? 1e300 : ["snr", "amplitude"].includes(sort) ? -star[sort] : star[sort]);
  shown = data.stars.filter((star) => tests.every((test) => test(star))).sort((a, b) => rank(a) - rank(b));
  byId("gallery").replaceChildren(...shown.map((star) => star.card));
  [...byId("centroids").children].forEach((button, n) => { button.ariaPressed = String(n) === cluster; });
  select(shown[0], false);
  showCount();
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select") || !current) return;
  const columns = getComputedStyle(byId("gallery")).gridTemplateColumns.split(" ").length;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const step = MARKS[key] ? 1 : { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns, u: 0 }[key];
  if (step === undefined) return;
  event.preventDefault();
  if (key.length === 1) setMark(current, MARKS[key] ?? "");
  select(shown[shown.indexOf(current) + step] ?? current);
}

function exportMarks() {
  const rows = data.stars.filter((star) => star.mark).map((star) => EXPORTED.map((name) => csvCell(star[name])));
  const file = new Blob([[EXPORTED, ...rows].map((row) => `${row.join(",")}\r\n`).join("")], { type: "text/csv" });
  element("a", { href: URL.createObjectURL(file), download: "marks.csv" }).click();
}

// Only the cards near the screen hold a picture, so hundreds cost no more than a dozen.
const nearScreen = new IntersectionObserver((entries) => {
  for (const { target: card, isIntersecting } of entries) {
    const [fold, inTime] = card.querySelectorAll("canvas");
    if (isIntersecting) drawStar(fold, card.star, data.clusters[card.star.group].shape);
    if (isIntersecting && inTime) drawInTime(inTime, card.star);
    if (!isIntersecting) for (const canvas of card.querySelectorAll("canvas")) canvas.width = 0;
  }
}, { rootMargin: "600px" });

function listCorrections() {
  const some = data.corrected > data.corrections.length ? `, the ${data.corrections.length} strangest shown` : "";
  byId("corrections").hidden = !data.corrected;
  byId("corrected").textContent = `Corrected periods (${data.corrected.toLocaleString("en")}${some})`;
  byId("correction-rows").append(...data.corrections.map((star) => {
    const cells = [star.id, star.band ?? "", days(star.given_period, 8), days(star.period, 8), relationOf(star), chance(star.p_value)];
    return element("tr", {}, ...cells.map((textContent) => element("td", { textContent })));
  }));
}

function drawAll() {
  data.clusters.forEach(({ shape }, n) => drawCentroid(byId("centroids").children[n].firstChild, shape));
  drawDistribution(byId("distribution"), data);
  select(current, false);
  nearScreen.disconnect();
  for (const star of data.stars) nearScreen.observe(star.card);
}

const total = data.histogram.reduce((sum, count) => sum + count, 0);
document.title = `Strangest stars: ${data.title}`;
byId("summary").textContent = [
  data.title,
  total && `${total.toLocaleString("en")} ${data.population}`,
  `${data.alerts.toLocaleString("en")} alerts`,
  "the p-value is the share of stars expected to look at least this strange",
].filter(Boolean).join(" · ");
data.clusters.forEach(({ name, share }, n) => {
  const onclick = () => { byId("cluster").value = byId("cluster").value === String(n) ? "" : n; arrange(); };
  byId("centroids").append(element("button", { onclick }, element("canvas"), share === null ? name : `${name} · ${Math.round(100 * share)}%`));
  byId("cluster").append(element("option", { value: n, textContent: name }));
});
data.stars.forEach((star, place) => {
  Object.assign(star, { mark: recall(star), card: makeCard(star, place) });
  showMark(star);
});
byId("search").oninput = arrange;
byId("search").onkeydown = (event) => { if (event.key === "Enter") event.target.blur(); };
for (const menu of document.querySelectorAll("select")) {
  menu.onchange = arrange;
  menu.onpointerdown = () => menu.addEventListener("change", () => menu.blur(), { once: true }); // Gives the keys back.
}
byId("export").onclick = exportMarks;
byId("plane").onclick = ({ offsetX, offsetY }) => {
  const away = ({ left, top }) => Math.hypot(left - offsetX, top - offsetY);
  const [nearest] = plotted.filter((point) => away(point) < 12).sort((a, b) => away(a) - away(b));
  if (nearest) select(nearest.star);
};
document.onkeydown = onKey;
window.onresize = drawAll;
listCorrections();
arrange();
drawAll();
