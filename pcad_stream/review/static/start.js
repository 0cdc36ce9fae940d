// The views, the keys, and the page's start.

const MARKS = { i: "interesting", k: "known", b: "bogus", u: "" };
const STEPS = { ArrowUp: -1, ArrowLeft: -1, ArrowDown: 1, ArrowRight: 1, Enter: 1 };

function showView(view) {
  document.body.dataset.view = view;
  for (const tab of document.querySelectorAll("nav button")) tab.ariaCurrent = String(tab.value === view);
  drawPopulation();
  drawStar();
}

// A key acts only on the star that is in sight, and a held key marks only one.
function onKey(event) {
  const { target, key } = event, isNote = target === byId("note");
  if (event.isComposing) return;
  if (key === "Escape" || (key === "Enter" && target === byId("search"))) return target.blur();
  if (!isInSight() || event.ctrlKey || event.metaKey || event.altKey || (target.matches("input, select") && !isNote)) return;
  const movesInNote = ["ArrowLeft", "ArrowRight"].includes(key) && target.value;
  const isLetter = key.length === 1 && !isNote && !event.repeat, letter = key.toLowerCase();
  if (key in STEPS && !(isNote && movesInNote) && !(key === "Enter" && target.matches("button, a, summary"))) {
    if (isNote || target.matches(".row")) target.blur();
    step(STEPS[key]);
  } else if (isLetter && letter in MARKS) mark(MARKS[letter]);
  else if (isLetter && letter === "z") undo();
  else if (isLetter && letter === "/") byId("search").focus();
  else if (!(isNote && event.repeat && !target.value)) return;
  event.preventDefault();
}

// `without` selects the controls that this kind of page lacks.
function start(without) {
  for (const control of document.querySelectorAll(without)) control.remove();
  document.title = `Strangest stars: ${data.title}`;
  byId("show").value = data.alerts || data.isLive ? "alerts" : "";
  byId("search").oninput = arrange;
  for (const menu of MENUS.filter((id) => id !== "search").map(byId)) {
    menu.onchange = arrange;
    menu.onpointerdown = () => menu.addEventListener("change", () => menu.blur(), { once: true }); // This gives the keys back.
  }
  for (const tab of document.querySelectorAll("nav button")) tab.onclick = () => showView(tab.value);
  for (const control of byId("export").children) control.onclick = () => exportStars(control.value);
  byId("others").onclick = () => {
    byId("show").value = "";
    arrange();
  };
  byId("more").onclick = () => {
    wanted = shown.length + PAGE;
    list();
  };
  wireStar();
  wirePopulation();
  document.onkeydown = onKey;
  document.onvisibilitychange = () => document.hidden && endNote();
  window.onpagehide = endNote;
  window.onresize = matchMedia("(prefers-color-scheme: dark)").onchange = () => showView(document.body.dataset.view);
  showSummary();
  showPopulation();
  showRefusals();
  showView("star");
  return arrange();
}
