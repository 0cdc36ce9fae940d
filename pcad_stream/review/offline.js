// The one-file page: its stars are in it, and its marks are kept by the browser.

// A mark belongs to the star, so it is still there in tomorrow's report. Its `row` is the rest of what an export gives.
const storageName = (field, [band, id]) => `pcad-${field}-v1:${JSON.stringify([id, band])}`;
const storedRow = (key) => JSON.parse(recall(storageName("row", key))) ?? {};

function storedState(key) {
  const [mark, note] = ["mark", "note"].map((field) => recall(storageName(field, key)) ?? "");
  return { mark, note, kept_period: storedRow(key).kept_period ?? null };
}

function store(star) {
  const row = hasEntry(star) && JSON.stringify(Object.fromEntries(EXPORTED.map((name) => [name, star[name]])));
  return Object.entries({ mark: star.mark, note: star.note, row }).every(([field, value]) => remember(storageName(field, keyOf(star)), value));
}

const hasEntry = (star) => Boolean(star.mark || star.kept_period);
let isStorageSound = true;

function recallAll() {
  for (const star of data.stars) setState(Object.assign(star, { marked_at: storedRow(keyOf(star)).marked_at }), storedState(keyOf(star)));
  showCount();
}

function showCount() {
  byId("count").textContent = `${shown.length} of ${data.stars.length} shown, ${data.stars.filter((star) => star.mark).length} marked`;
}

// The first few of each family. The last of those says how many more there are.
function grouped(stars) {
  const families = Map.groupBy(stars.filter((star) => star.family), (star) => star.family), few = data.fewOfAFamily;
  for (const members of families.values()) if (members.length > few) members[few - 1].more = members.length - few;
  return stars.filter((star) => !star.family || families.get(star.family).indexOf(star) < few);
}

function matching({ search, cluster, family, reason, marked }, stars) {
  const words = search.trim().toLowerCase();
  if (words) return stars.filter((star) => `${star.id} ${star.known} ${star.note} ${star.meta ?? ""}`.toLowerCase().includes(words));
  if (!["", "none"].includes(marked)) return stars.filter((star) => hasEntry(star) && ["any", star.mark].includes(marked));
  const tests = [
    (star) => !cluster || star.group === Number(cluster),
    (star) => ["", "*", star.family].includes(family),
    (star) => !reason || [...star.why, star.hint ? "hint" : "no_hint", star.alerted && "alert"].includes(reason),
    (star) => !marked || !star.mark,
  ];
  const passing = stars.filter((star) => tests.every((test) => test(star)));
  return family ? passing : grouped(passing);
}

const source = {
  scope: `This page holds only ${counted(data.stars.length, "star")}. To search them all, run pcad review.`,

  arrange() {
    const { sort } = chosen();
    const rank = (star) => (star[sort] === null ? 1e300 : ["snr", "amplitude"].includes(sort) ? -star[sort] : star[sort]);
    for (const star of data.stars) star.more = 0;
    show(matching(chosen(), data.stars.toSorted((a, b) => rank(a) - rank(b))));
    shown.forEach(showState);
    showCount();
  },

  save(edit) {
    const star = held.get(nameOf(edit.star)), now = storedState(edit.star);
    if (isStorageSound && !isSame(now, edit.base)) {
      setState(star, now);
      return refuse(edit, { now });
    }
    star.marked_at = new Date().toISOString();
    isStorageSound &&= store(star);
    showFault("saving", !isStorageSound && "This browser will not keep the marks. Export them before you close the page.");
    showCount();
  },

  async marked(which) {
    if (isStorageSound) recallAll();
    const names = which === "all" ? [...recalledNames("pcad-mark-v1:"), ...recalledNames("pcad-row-v1:")] : [];
    const keys = [...new Set(names.map((name) => name.slice(name.indexOf(":") + 1)))].map((name) => JSON.parse(name).reverse());
    const elsewhere = keys.filter((key) => !held.has(nameOf(key))).map((key) => ({ ...storedRow(key), band: key[0], id: key[1], ...storedState(key) }));
    return [...data.stars, ...elsewhere].filter(hasEntry);
  },

  measurements: async (star) => star.measurements,
};

for (const star of data.stars) {
  held.set(nameOf(keyOf(star)), star);
  renewCard(star);
}
recallAll();
window.onstorage = () => isStorageSound && recallAll();
listFamilies(data.stars.map((star) => star.family).filter(Boolean).sort());
start(".served, .live");
