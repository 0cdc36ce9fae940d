// The list. `source` answers for all the stars that match, and this shows the first of them.

const PAGE = 60, MOST_SHOWN = 3000;
const MENUS = ["show", "search", "night", "reason", "family", "sort"];
const held = new Map(); // Every star that has been listed, by the name of its key.
let shown = [], wanted = PAGE;
let chosen = {}; // The filters that have no menu: `kind`, `region`, `ids` and `like`. Each has a value and its words.
let reached = 0; // How many rows the reader has come through. They keep their places, whatever is marked.
let asks = 0; // An answer is shown only if nothing has been asked or changed since.
let isArranged = false; // Whether the rows are those of the filters as they now stand.

function query() {
  const { show, ...menus } = Object.fromEntries(MENUS.map((id) => [id, byId(id).value]));
  const isOfMarks = !["alerts", "new", ""].includes(show);
  const others = Object.fromEntries(Object.entries(chosen).map(([name, { value }]) => [name, value]));
  return { ...menus, ...others, show: isOfMarks ? "" : show, marked: isOfMarks ? show : "none", keep: shown.slice(0, reached).map(keyOf) };
}

async function list() {
  const ask = ++asks;
  try {
    const listing = await source.list({ ...query(), count: Math.min(Math.max(wanted, reached + PAGE / 2), MOST_SHOWN) });
    if (ask === asks) showListing(listing);
  } catch ({ message }) {
    showFault("listing", `This list is not up to date: ${message}`);
  }
}

// After the reader has changed a filter. A search, or a choice of marked stars, sets the others aside.
function arrange() {
  endNote();
  const isSearch = Boolean(byId("search").value.trim());
  byId("show").disabled = isSearch;
  for (const id of ["night", "reason", "family"]) byId(id).disabled = isSearch || query().marked !== "none";
  byId("sort").disabled = "like" in chosen;
  byId("chips").replaceChildren(...Object.entries(chosen).map(([name, { words }]) => button(`× ${words}`, () => {
    delete chosen[name];
    arrange();
  })));
  [wanted, reached, isArranged] = [PAGE, 0, false];
  return list();
}

// Lists the stars that pass one filter alone.
function choose(name, value, words) {
  chosen = { [name]: { value, words } };
  for (const id of ["show", "search", "night", "reason", "family"]) byId(id).value = "";
  showView("star");
  arrange();
}

function showListing(listing) {
  const listed = listing.stars.map((entry) => {
    const name = nameOf(keyOf(entry));
    return held.set(name, Object.assign(held.get(name) ?? {}, entry)).get(name);
  });
  showRows([...new Set([...shown.slice(0, reached), ...listed])]); // The reader may have moved on since this was asked.
  showCounts(listing);
  offer("family", listing.families.map((name) => [name, capital(name)]));
  offer("night", listing.nights.map((night) => [night, night]));
  byId("nights").hidden = !listing.nights.length;
  const first = (!current && shown.find((star) => source.lastOpened === nameOf(keyOf(star)))) || shown[0];
  if (!isArranged) byId("rows").scrollTop = 0;
  openStar(isArranged && current ? current : first);
  isArranged = true;
}

function showCounts({ left, matching, marked, steering, hasMore, new: unseen }) {
  const { show, search, marked: wantedMarks } = query(), isToReview = wantedMarks === "none" && !search.trim();
  setText(byId("left"), isToReview ? `${whole(left)} left to review` : counted(matching, "star"));
  setText(document.querySelector("nav [value=list]"), `List (${whole(isToReview ? left : matching)})`);
  const steered = steering ? ` The order also follows ${counted(steering, "mark")} of stars that are not here.` : "";
  setText(byId("count"), `${whole(matching)} in this list; ${whole(marked)} marked in all.${steered}`);
  setText(byId("export").firstElementChild, `Export this list of ${whole(matching)}`);
  if (byId("new")) Object.assign(byId("new"), { hidden: !unseen, textContent: `${whole(unseen)} new` });
  byId("more").hidden = !hasMore;
  byId("others").hidden = hasMore || !isToReview || !show;
  byId("nothing").hidden = shown.length > 0;
  setText(byId("nothing"), search.trim() ? `No star here has that text. ${source.scope}` : "No star to show.");
}

function offer(menu, options) {
  const offered = new Set([...byId(menu).options].map((option) => option.value));
  for (const [value, textContent] of options) if (!offered.has(value)) byId(menu).append(element("option", { value, textContent }));
}

// A row that keeps its place is not touched, so it keeps the focus.
function showRows(stars) {
  const rows = byId("list");
  stars.forEach((star, place) => {
    star.row ??= rowFor(star);
    showRow(star);
    if (rows.children[place] !== star.row) rows.insertBefore(star.row, rows.children[place] ?? null);
  });
  while (rows.children.length > stars.length) rows.lastChild.remove();
  shown = stars;
}

function rowFor(star) {
  const open = button("", () => {
    showView("star");
    openStar(star);
    open.blur(); // This gives Enter back to the page.
  }, "row");
  open.append(...["name", "badge", "about"].map((className) => element("span", { className })));
  return element("li", {}, open, button("", () => {
    byId("family").value = star.family;
    arrange();
  }, "more"));
}

function showRow(star) {
  if (!star.row) return;
  const [open, more] = star.row.children, [name, badge, about] = open.children;
  badge.dataset.badge = star.again ? "alerted again" : star.mark || (star.new ? "new" : "");
  setText(name, star.id);
  setText(badge, badge.dataset.badge);
  setText(about, aboutOf(star));
  setText(more, `and ${whole(star.more ?? 0)} more like it`);
  more.hidden = !star.more;
  open.ariaCurrent = String(star === current);
  open.tabIndex = star === current ? 0 : -1; // The arrows reach the others.
}

function step(by) {
  openStar(shown[shown.indexOf(current) + by] ?? current);
  if (shown.length - reached < PAGE / 4) list();
}
