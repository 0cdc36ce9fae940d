// The one-file page: its stars are in it, and its marks are kept by the browser.

const EXPORTED = ["id", "mark", "band", "p_value", "period", "ra", "dec", "hint", "model_version", "note", "portrait", "schema_version"];

// A mark belongs to the star, so it is still there in tomorrow's report. Some browsers refuse storage to a file.
const storageKey = (star, field) => `pcad-${field}-v1:${JSON.stringify([star.id, star.band])}`;
function recall(star, field) {
  try { return localStorage.getItem(storageKey(star, field)) ?? ""; } catch { return ""; }
}
function remember(star, field) {
  try { star[field] ? localStorage.setItem(storageKey(star, field), star[field]) : localStorage.removeItem(storageKey(star, field)); } catch {}
}

function showCount() {
  byId("count").textContent = `${shown.length} of ${data.stars.length} shown, ${data.stars.filter((star) => star.mark).length} marked`;
}

function csvCell(value) {
  const text = typeof value === "string" && /^'*([\t\r]|\s*[=+\-@])/.test(value) ? `'${value}` : String(value ?? "");
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function exportMarks() {
  const rows = data.stars.filter((star) => star.mark).map((star) => EXPORTED.map((name) => csvCell(name === "schema_version" ? 1 : star[name])));
  const file = new Blob([[EXPORTED, ...rows].map((row) => `${row.join(",")}\r\n`).join("")], { type: "text/csv" });
  element("a", { href: URL.createObjectURL(file), download: "marks.csv" }).click();
}

// The first few of each family. The last of those says how many more there are.
function grouped(stars) {
  const families = Map.groupBy(stars.filter((star) => star.family), (star) => star.family), few = data.fewOfAFamily;
  for (const members of families.values()) if (members.length > few) members[few - 1].more = members.length - few;
  return stars.filter((star) => !star.family || families.get(star.family).indexOf(star) < few);
}

const source = {
  arrange() {
    const { search, cluster, family, reason, marked, sort } = chosen();
    const tests = [
      (star) => `${star.id} ${star.known} ${star.meta ?? ""}`.toLowerCase().includes(search.trim().toLowerCase()),
      (star) => !cluster || star.group === Number(cluster),
      (star) => ["", "*", star.family].includes(family),
      (star) => !reason || [...star.why, star.hint ? "hint" : "no_hint", star.alerted && "alert"].includes(reason),
      (star) => !marked || (star.mark || "none") === marked,
    ];
    const rank = (star) => (star[sort] === null ? 1e300 : ["snr", "amplitude"].includes(sort) ? -star[sort] : star[sort]);
    const matching = data.stars.filter((star) => tests.every((test) => test(star))).sort((a, b) => rank(a) - rank(b));
    for (const star of matching) star.more = 0;
    show(family || search.trim() || !["", "none"].includes(marked) ? matching : grouped(matching));
    shown.forEach(showState);
    showCount();
  },

  save(star, change) {
    apply(star, change);
    for (const field of ["mark", "note"]) remember(star, field);
    showState(star);
    showCount();
  },
};

for (const star of data.stars) {
  Object.assign(star, { mark: recall(star, "mark"), note: recall(star, "note"), card: makeSmallCard(star) });
  showState(star);
}
listFamilies(data.stars.map((star) => star.family).filter(Boolean).sort());
byId("export").onclick = exportMarks;
start("served");
