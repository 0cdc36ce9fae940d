// The page of `pcad review`: the server orders the whole population, and keeps the marks.

const PAGE = 60, AHEAD = 12, MOST_SHOWN = 3000, MOST_HELD = 600, POLL_MS = 2000;
const LOOKED = `pcad-looked-v1:${data.where}`;
let count = PAGE, like = null, isListing = false, mustListAgain = false;
let isArranged = false; // Whether the cards are those of the filters as they now stand.
let looked = JSON.parse(recall(LOOKED)); // When the newest alert that this browser had shown before was raised.

// No card moves until the reader changes a filter, unless it is below both the screen and the current one.
function settled() {
  const below = shown.findIndex((star) => star.card.getBoundingClientRect().top >= innerHeight);
  return isArranged ? shown.slice(0, Math.max(below < 0 ? shown.length : below, shown.indexOf(current) + 1)) : [];
}

function starOf(entry) {
  const name = nameOf(keyOf(entry)), star = Object.assign(held.get(name) ?? {}, entry);
  for (const edit of unsaved.filter((edit) => nameOf(edit.star) === name)) Object.assign(star, stateOf({ ...star, ...edit }), { again: false });
  if ("points" in entry) renewCard(star);
  held.set(name, star);
  showState(star);
  return star;
}

function forgetUnshown() {
  if (held.size <= MOST_HELD + shown.length) return;
  const needed = new Set([...shown, ...undoable.map(({ star }) => star)]);
  for (const [name, star] of held) {
    if (needed.has(star)) continue;
    nearScreen.unobserve(star.card);
    held.delete(name);
  }
}

function showListing(listing) {
  Object.assign(data, listing.overview, { alerts: listing.alerts });
  if (listing.overview) showOverview();
  looked ??= listing.newest;
  if (!document.hidden && listing.newest > Number(recall(LOOKED) ?? -1)) remember(LOOKED, String(listing.newest));
  const before = settled(); // The reader may have moved on since this was asked for.
  // A button that came or went would move the cards below it.
  const stars = listing.stars.map((entry) => starOf({ ...entry, more: before.find((star) => star.id === entry.id && star.band === entry.band)?.more ?? entry.more }));
  show([...new Set([...before, ...stars])]);
  isArranged = true;
  forgetUnshown();
  listFamilies(listing.families);
  showSummary();
  byId("count").textContent = `${shown.length} of ${listing.total.toLocaleString("en")} shown, ${listing.marked.toLocaleString("en")} marked`;
  byId("steering").textContent = listing.steering ? `The order also follows ${counted(listing.steering, "mark")} of stars that are not here.` : "";
  Object.assign(byId("new") ?? {}, { disabled: !listing.new, textContent: `${listing.new} new` });
  byId("more").hidden = !listing.hasMore;
}

async function list() {
  mustListAgain = isListing;
  if (isListing) return;
  isListing = true;
  const keep = settled().map(keyOf), answersBefore = answers;
  count = Math.min(Math.max(count, keep.length + AHEAD), MOST_SHOWN);
  const query = () => ({ ...chosen(), like: like && keyOf(like), count, looked, isArranged });
  try {
    const asked = query(), editions = [...held.values()].map((star) => [...keyOf(star), star.edition]);
    const listing = await (await ask("stars", { ...asked, isArranged: undefined, keep, held: editions, models: data.models })).json();
    // A change made meanwhile is not in this answer, and another listing will follow it.
    if (answers === answersBefore && nameOf(asked) === nameOf(query())) showListing(listing);
    showFault("listing", listing.faults.join(" "));
  } catch ({ message }) {
    showFault("listing", `This list is not up to date: ${message}`);
  }
  isListing = false;
  if (mustListAgain) await list();
}

const source = {
  scope: data.isLive ? "The page has the alerts, the marked stars and a sample of the others." : "pcad inspect shows the ids in the input.",
  keepUnsaved,
  isNew: (star) => looked !== null && Date.parse(star.alerted_at) / 1000 > looked,
  measurements: async (star) => (await ask("measurements", { star: keyOf(star) })).json(),

  arrange() {
    [count, isArranged] = [PAGE, false];
    Object.assign(byId("like"), { hidden: !like, textContent: `× Like ${like?.id}` });
    byId("sort").disabled = Boolean(like);
    list();
  },

  save(edit) {
    enqueue(edit);
    saveAll();
  },

  async marked() {
    if (unsaved.length) throw new Error("some marks are not saved yet");
    return (await ask("marked", {})).json();
  },

  async saveFigure(star, format) {
    try {
      download(await (await ask("figure", { star: keyOf(star), format })).blob(), `${star.id}.${format}`);
      showFault("exporting", "");
    } catch ({ message }) {
      showFault("exporting", `No figure was made: ${message}.`);
    }
  },

  showLike(star) {
    like = star;
    large.close();
    showFromTop({ search: "", cluster: "", family: "", reason: "", marked: byId("marked").value && "none" });
  },
};

byId("marked").value = "none";
byId("reason").value = data.isLive && data.alerts ? "alert" : "";
byId("like").onclick = () => source.showLike(null);
byId("new").onclick = () => {
  like = null;
  showFromTop({ search: "", cluster: "", family: "", reason: "new", marked: "" });
};
byId("more").onclick = () => {
  count = Math.min(shown.length + PAGE, MOST_SHOWN);
  list();
};
takeUnsaved();
start(data.isLive ? ".offline" : ".offline, .live");
saveAll();
setInterval(saveAll, POLL_MS);
