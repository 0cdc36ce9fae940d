// The one-file page: its stars are in it, and its marks are kept by the browser.

// A mark belongs to the star, so it is still there in tomorrow's report. Its `row` is the rest of what an export gives.
const storageName = (field, [band, id]) => `pcad-${field}-v1:${JSON.stringify([id, band])}`;
const storedRow = (key) => JSON.parse(recall(storageName("row", key))) ?? {};
const hasEntry = (star) => Boolean(star.mark || star.kept_period);
// The marks that the page was written with.
const written = new Map(data.stars.map((star) => [nameOf(keyOf(star)), { ...stateOf(star), marked_at: star.marked_at }]));

// Of the browser's mark and the page's own, the later stands.
function standing(key) {
  const [mark, note] = ["mark", "note"].map((field) => recall(storageName(field, key)) ?? "");
  const { kept_period = null, marked_at } = storedRow(key), given = written.get(nameOf(key));
  const isGivenLater = given && hasEntry(given) && (marked_at ? Date.parse(given.marked_at) > Date.parse(marked_at) : !mark);
  return isGivenLater ? given : { mark, note, kept_period, marked_at };
}

// A row with no mark records that the page's own was removed.
function store(star) {
  const isNeeded = hasEntry(star) || hasEntry(written.get(nameOf(keyOf(star))));
  const row = isNeeded && JSON.stringify(Object.fromEntries(EXPORTED.map((name) => [name, star[name]])));
  return Object.entries({ mark: star.mark, note: star.note, row }).map(([field, value]) => remember(storageName(field, keyOf(star)), value)).every(Boolean);
}

function matching({ search, show, marked, night, reason, family, kind, region, ids, sort, keep }) {
  const rank = (star) => (star[sort] === null ? 1e300 : ["snr", "amplitude"].includes(sort) ? -star[sort] : star[sort]);
  const within = (value, low, high) => value !== null && value >= low && value <= high;
  const words = search.trim().toLowerCase();
  const tests = words ? [(star) => `${star.id} ${star.known} ${star.note} ${star.meta ?? ""}`.toLowerCase().includes(words)]
    : marked !== "none" ? [(star) => hasEntry(star) && ["any", star.mark].includes(marked)]
    : [
      (star) => !star.mark && (!show || star.alerted),
      (star) => ["", star.night].includes(night) && ["", ...star.why].includes(reason) && ["", "*", star.family].includes(family),
      (star) => (!kind || star.kind_of_star === kind) && (!ids || ids.includes(star.id)),
      (star) => !region || (within(star.period, region[0], region[1]) && within(star.amplitude, region[2], region[3])),
    ];
  const passing = data.stars.filter((star) => tests.every((test) => test(star))).sort((a, b) => rank(a) - rank(b));
  return [...new Set([...keep.map((key) => held.get(nameOf(key))), ...passing])];
}

// The first few of each family. The last of those says how many more there are.
function grouped(stars, kept) {
  const families = Map.groupBy(stars.filter((star) => star.family && !star.mark), (star) => star.family), few = data.fewOfAFamily;
  for (const members of families.values()) if (members.length > few) members[few - 1].more = members.length - few;
  return stars.filter((star, place) => place < kept || !(families.get(star.family)?.indexOf(star) >= few));
}

const distinct = (field) => [...new Set(data.stars.map((star) => star[field]).filter(Boolean))].sort();

const source = {
  scope: `This page holds only ${counted(data.stars.length, "star")}. To search them all, run pcad review.`,
  load: async () => {},
  see() {},
  whole: async (asked) => matching(asked),
  measurements: async (star) => star.measurements,

  async list(asked) {
    for (const star of data.stars) Object.assign(star, standing(keyOf(star)), { more: 0 });
    const all = matching(asked), isPlain = asked.family || asked.ids || asked.search.trim() || asked.marked !== "none";
    const stars = isPlain ? all : grouped(all, asked.keep.length);
    const counts = { matching: all.length, left: all.filter((star) => !star.mark).length, marked: data.stars.filter((star) => star.mark).length };
    return { ...counts, stars: stars.slice(0, asked.count), hasMore: stars.length > asked.count, families: distinct("family"), nights: distinct("night").reverse() };
  },

  save(edit) {
    const star = held.get(nameOf(edit.star)), now = stateOf(standing(edit.star));
    if (star && isSame(now, edit.base)) {
      star.marked_at = new Date().toISOString();
      showFault("saving", !store(star) && "This browser will not keep the marks. Export them before you close the page.");
    } else refuse(edit, star ? { now } : { message: "the star is not in this report" });
    list();
  },

  async marked(which) {
    const names = which === "all" ? [...recalledNames("pcad-mark-v1:"), ...recalledNames("pcad-row-v1:")] : [];
    const keys = [...new Set(names.map((name) => name.slice(name.indexOf(":") + 1)))].map((name) => JSON.parse(name).reverse());
    const elsewhere = keys.filter((key) => !held.has(nameOf(key))).map((key) => ({ ...storedRow(key), band: key[0], id: key[1] }));
    return [...data.stars, ...elsewhere].map((star) => ({ ...star, ...standing(keyOf(star)) })).filter(hasEntry);
  },
};

for (const star of data.stars) held.set(nameOf(keyOf(star)), star);
window.onstorage = () => {
  showRefusals();
  list();
};
start(".served, .live");
