// The page of `pcad review`: the server answers for the whole population, and keeps the marks.

const POLL_MS = 2000, SEEN_DAYS = 60;
const SEEN = `pcad-seen-v1:${data.where}`, OPENED = `pcad-opened-v1:${data.where}`;
const looked = Number(recall(`pcad-looked-v1:${data.where}`)); // Up to this moment, release 0.3.0 had shown the alerts.
// The band, id and time of each alert that has been opened in this browser.
const seen = () => JSON.parse(recall(SEEN)) ?? [];
const asked = (query) => ({ ...query, looked, seen: seen() });

async function saved(path, body) {
  await saveAll();
  if (unsaved().length) throw new Error("some marks are not saved yet");
  return (await ask(path, body)).json();
}

const source = {
  scope: data.isLive ? "The page has the alerts, the marked stars and a sample of the others." : "pcad inspect shows the ids in the input.",
  lastOpened: recall(OPENED),
  measurements: async (star) => (await ask("measurements", { star: keyOf(star) })).json(),
  whole: (query) => saved("export", asked(query)),
  marked: () => saved("marked", {}),

  async list(query) {
    const listing = await (await ask("stars", { ...asked(query), brief: true, models: data.models })).json();
    Object.assign(data, listing.overview, { alerts: listing.alerts });
    if (listing.overview) showPopulation();
    showSummary();
    showFault("listing", listing.faults.join(" "));
    setText(byId("waiting"), listing.waiting.join(" "));
    byId("waiting").hidden = !listing.waiting.length;
    for (const edit of unsaved()) {
      const entry = listing.stars.find((star) => nameOf(keyOf(star)) === nameOf(edit.star));
      if (entry) Object.assign(entry, stateOf({ ...entry, ...edit }), { again: false });
    }
    return listing;
  },

  async load(star) {
    if (star.loaded === star.edition) return;
    const { edition } = star, card = await (await ask("card", { star: keyOf(star) })).json();
    Object.assign(star, { centroid: null }, card, { loaded: edition });
  },

  see(star) {
    if (source.lastOpened !== nameOf(keyOf(star))) remember(OPENED, (source.lastOpened = nameOf(keyOf(star))));
    if (!star.new) return;
    const others = seen().filter(([band, id, at]) => (band !== star.band || id !== star.id) && Date.parse(star.alerted_at) - Date.parse(at) < SEEN_DAYS * 864e5);
    remember(SEEN, JSON.stringify([...others, [...keyOf(star), star.alerted_at]]));
    star.new = false;
    list();
  },

  async save(edit) {
    enqueue(edit);
    await saveAll();
    list();
  },
};

async function saveFigure(star, format) {
  try {
    download(await (await ask("figure", { star: keyOf(star), format })).blob(), `${star.id}.${format}`);
    showFault("exporting", "");
  } catch ({ message }) {
    showFault("exporting", `No figure was made: ${message}.`);
  }
}

// A refusal is told even if the reader has moved on.
async function send(star, to) {
  setText(byId("sent"), "Sending…");
  const outcome = await saved("send", { star: keyOf(star), to }).catch((error) => error), isRefused = outcome instanceof Error;
  showFault("exporting", isRefused && `${star.id} was not sent: ${outcome.message}`);
  if (star === current) setText(byId("sent"), !isRefused && outcome);
}

async function poll() {
  await saveAll();
  await list();
  setTimeout(poll, POLL_MS);
}

byId("send").append(...Object.entries(data.destinations).map(([to, name]) => button(`Send to ${name}`, () => send(current, to))));
for (const control of byId("figures").children) control.onclick = () => saveFigure(current, control.value);
byId("similar").onclick = () => choose("like", keyOf(current), `Like ${current.id}`);
byId("new").onclick = () => {
  chosen = {};
  for (const id of MENUS.filter((id) => id !== "sort")) byId(id).value = id === "show" ? "new" : "";
  arrange();
};
window.onstorage = showRefusals;
takeOlderQueues();
start(data.isLive ? ".offline" : ".offline, .live").then(poll);
