// Which stars are shown, which is current, and the keys.

const MENUS = ["search", "cluster", "family", "reason", "marked", "sort"];
const chosen = () => Object.fromEntries(MENUS.map((id) => [id, byId(id).value]));
let shown = [], current = null;

function select(star) {
  current?.card.classList.remove("current");
  current = star ?? null;
  current?.card.classList.add("current");
  drawShown();
}

function takeInHand(star, scroll = true) {
  select(star);
  if (scroll) star.card.scrollIntoView({ block: "nearest" });
  if (enlarged && enlarged !== star) enlarge(star);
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
  byId("nothing").hidden = shown.length > 0;
  byId("nothing").textContent = byId("search").value.trim() ? `No star here has that text. ${source.scope}` : "No star to show.";
  select(shown.includes(current) ? current : shown[0]);
}

// After the reader has changed a filter. A search, or a choice of marked stars, sets the others aside.
function arrange() {
  const isSearch = Boolean(byId("search").value.trim());
  byId("marked").disabled = isSearch;
  for (const id of ["cluster", "family", "reason"]) byId(id).disabled = isSearch || !["", "none"].includes(byId("marked").value);
  select(null);
  source.arrange();
}

function onKey(event) {
  const { target } = event, isLetter = event.key.length === 1;
  if (["Enter", "Escape"].includes(event.key) && target.matches(".note, #search")) {
    event.preventDefault();
    return enlarged ? large.focus() : target.blur();
  }
  if (event.ctrlKey || event.metaKey || event.altKey || target.matches("input, select")) return;
  // What is typed just after a click on a mark is that star's note, and no command.
  if (isLetter && event.key !== " " && target.matches(".mark")) return target.closest("article").querySelector(".note").focus();
  const key = isLetter ? event.key.toLowerCase() : event.key;
  if (key === "z") return undo();
  if (!current) return;
  if (key === "Enter" && !target.matches("button, a, summary")) {
    event.preventDefault();
    takeInHand(current);
    return enlarge(current);
  }
  const columns = getComputedStyle(byId("gallery")).gridTemplateColumns.split(" ").length;
  const step = MARKS[key] ? 1 : { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns, u: 0 }[key];
  if (step === undefined) return;
  event.preventDefault();
  if (target.matches(".mark")) target.blur();
  const star = current;
  takeInHand(shown[shown.indexOf(star) + step] ?? star);
  if (isLetter) change(star, { mark: MARKS[key] ?? "" });
}

function listFamilies(names) {
  const listed = new Set([...byId("family").options].map((option) => option.value));
  byId("family").append(...[...new Set(names)].filter((name) => !listed.has(name)).map((value) => element("option", { value, textContent: value })));
}

function showFromTop(menus) {
  for (const [id, value] of Object.entries(menus)) byId(id).value = value;
  arrange();
  document.querySelector(".legend").scrollIntoView({ block: "center" });
}

const showFamily = (star) => showFromTop({ family: star.family });

// `without` is the class of the controls that this kind of page lacks.
function start(without) {
  for (const control of document.querySelectorAll(without)) control.remove();
  document.title = `Strangest stars: ${data.title}`;
  byId("search").oninput = arrange;
  for (const menu of MENUS.slice(1).map(byId)) {
    menu.onchange = arrange;
    menu.onpointerdown = () => menu.addEventListener("change", () => menu.blur(), { once: true }); // Gives the keys back.
  }
  byId("filters").onclick = ({ target }) => { target.ariaExpanded = target.parentNode.classList.toggle("open"); };
  byId("undo").onclick = undo;
  document.onkeydown = onKey;
  window.onresize = () => {
    drawOverview();
    drawLarge();
    for (const { card } of shown) redraw(card);
  };
  showOverview();
  arrange();
}
