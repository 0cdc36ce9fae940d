// The page of `pcad review`: the server orders the whole population, and keeps the marks.

const PAGE = 60, AHEAD = 12, MOST_SHOWN = 3000, MOST_HELD = 600, POLL_MS = 2000;
const held = new Map(); // The stars whose cards are here, by their key as text.
const keyOf = (star) => [star.band, star.id];
const unsaved = []; // Changes that the server has yet to confirm, oldest first.
let count = PAGE, changes = 0, like = null, isSaving = false, isListing = false, mustListAgain = false;
let faults = { saving: [], listing: [] };

async function ask(path, body) {
  const silence = () => ({ ok: false, status: 0, text: () => "the server does not answer" });
  const answer = await fetch(path + location.search, { method: "POST", body: JSON.stringify(body) }).catch(silence);
  if (!answer.ok) throw Object.assign(new Error(await answer.text()), { status: answer.status });
  return answer.json();
}

function showFaults(changed) {
  faults = { ...faults, ...changed };
  const text = (faults.saving.length ? faults.saving : faults.listing).join(" ");
  Object.assign(byId("fault"), { textContent: text, hidden: !text });
  if (faults.saving.length) byId("large").close(); // It would hide the warning.
}

// What is unsaved outlives the tab and the server, and is sent to the next one that keeps the same marks at this address.
const OUTBOX = `pcad-unsaved-v1:${data.where}:`, OWN_OUTBOX = OUTBOX + Math.random();
function keepUnsaved() {
  try { unsaved.length ? localStorage.setItem(OWN_OUTBOX, JSON.stringify(unsaved)) : localStorage.removeItem(OWN_OUTBOX); } catch {}
}
function takeUnsaved() {
  try {
    for (const name of Object.keys(localStorage).filter((name) => name.startsWith(OUTBOX))) {
      unsaved.push(...JSON.parse(localStorage.getItem(name)));
      localStorage.removeItem(name);
    }
  } catch {}
  keepUnsaved();
}

async function saveAll() {
  if (isSaving) return;
  isSaving = true;
  try {
    while (unsaved.length) {
      // It is malformed, or there is no such star or mark any more, so trying again is of no use.
      const refusal = await ask("mark", unsaved[0]).then(() => null, (error) => ([400, 410].includes(error.status) ? error : Promise.reject(error)));
      unsaved.shift();
      changes += 1;
      keepUnsaved();
      showFaults({ saving: refusal ? [`Not saved: ${refusal.message}.`] : [] });
    }
  } catch ({ message }) {
    showFaults({ saving: [`Not saved yet (${unsaved.length}): ${message}. This browser keeps trying.`] });
  }
  isSaving = false;
  await list();
}

function starOf(entry) {
  const name = JSON.stringify(keyOf(entry));
  const star = held.get(name) ?? {};
  Object.assign(star, entry);
  for (const change of unsaved.filter((change) => JSON.stringify(change.star) === name)) apply(star, change);
  if (entry.points) {
    const before = star.card;
    star.card = makeSmallCard(star);
    before?.replaceWith(star.card);
    if (before) nearScreen.unobserve(before);
  }
  held.set(name, star);
  showState(star);
  return star;
}

function forgetUnshown() {
  for (const [name, star] of held.size > MOST_HELD + shown.length ? held : []) {
    if (shown.includes(star)) continue;
    nearScreen.unobserve(star.card);
    held.delete(name);
  }
}

async function list() {
  mustListAgain = isListing;
  if (isListing) return;
  isListing = true;
  const upToHand = () => (inHand ? shown.slice(0, shown.indexOf(current) + 1) : []);
  count = Math.min(Math.max(count, upToHand().length + AHEAD), MOST_SHOWN);
  const query = () => ({ ...chosen(), like: like && keyOf(like), count });
  const changesBefore = changes;
  try {
    const asked = query(), editions = [...held.values()].map((star) => [...keyOf(star), star.edition]);
    const listing = await ask("stars", { ...asked, keep: upToHand().map(keyOf), held: editions });
    // A change made meanwhile is not in this answer, and another listing will follow it.
    if (changes === changesBefore && JSON.stringify(asked) === JSON.stringify(query())) {
      const stars = listing.stars.map(starOf);
      show([...new Set([...upToHand(), ...stars])]); // The reader may have moved on since it was asked for.
      forgetUnshown();
      listFamilies(listing.families);
      byId("count").textContent = `${shown.length} of ${counted(listing.total)} shown, ${counted(listing.marked)} marked`;
      byId("more").hidden = !listing.hasMore;
      showSummary(listing.alerts);
    }
    showFaults({ listing: listing.faults });
  } catch ({ message }) {
    showFaults({ listing: [`This list is not up to date: ${message}`] });
  }
  isListing = false;
  if (mustListAgain) await list();
}

const source = {
  arrange() {
    count = PAGE;
    Object.assign(byId("like"), { hidden: !like, textContent: `× Like ${like?.id}` });
    byId("sort").disabled = Boolean(like);
    list();
  },

  save(star, change) {
    unsaved.push({ star: keyOf(star), ...change });
    keepUnsaved();
    apply(star, change);
    showState(star);
    saveAll();
  },

  showLike(star) {
    like = star;
    for (const id of ["search", "cluster", "family", "reason"]) byId(id).value = "";
    byId("large").close();
    arrange();
    document.querySelector(".legend").scrollIntoView({ block: "center" });
  },
};

byId("marked").value = "none";
byId("reason").value = data.startsWithAlerts ? "alert" : "";
byId("like").onclick = () => source.showLike(null);
byId("more").onclick = () => {
  count = Math.min(shown.length + PAGE, MOST_SHOWN);
  takeInHand(shown.at(-1), false);
  list();
};
window.onbeforeunload = (event) => { if (unsaved.length) event.preventDefault(); };
takeUnsaved();
start("offline");
saveAll();
setInterval(saveAll, POLL_MS);
