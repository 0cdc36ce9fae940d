// Stars as a CSV file, which is also a marks file.

const EXPORTED = [
  "id", "mark", "band", "p_value", "period", "ra", "dec", "hint", "model_version", "note", "portrait", "schema_version",
  "kept_period", "marked_at", "why", "family", "magnitude", "amplitude", "n_points", "known_name", "known_type", "alerted_at",
  "period_source", "given_period", "star_type",
];

// A spreadsheet would run a cell that looks like a formula. The patterns are those by which pcad writes its own files.
const [FORMULA, MEASUREMENT] = data.spreadsheet.map((pattern) => new RegExp(pattern));

function csvCell(value) {
  const cell = typeof value === "string" && FORMULA.test(value) && !MEASUREMENT.test(value) ? `'${value}` : String(value ?? "");
  return /[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

function rowOf(star) {
  const isAsScored = !star.kept_period || star.kept_period === star.period;
  const row = { ...star, why: star.why?.join(" "), schema_version: star.kept_period ? 2 : 1 };
  if (!isAsScored) Object.assign(row, { period: star.kept_period, period_source: "kept", given_period: null, p_value: null, portrait: null });
  return EXPORTED.map((name) => csvCell(row[name]));
}

function download(content, name) {
  element("a", { href: URL.createObjectURL(content), download: name }).click();
}

async function exportStars(which) {
  try {
    const stars = await (which === "list" ? source.whole(query()) : source.marked(which));
    const lines = [EXPORTED, ...stars.map(rowOf)].map((row) => `${row.join(",")}\r\n`);
    download(new Blob(lines, { type: "text/csv" }), which === "list" ? "stars.csv" : "marks.csv");
    showFault("exporting", "");
  } catch ({ message }) {
    showFault("exporting", `Nothing was exported: ${message}.`);
  }
}
