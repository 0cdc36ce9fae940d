// A star's record, in plain words.

const REASONS = {
  global_shape: "Its shape is unlike most of the population.",
  local_shape: "Its shape is odd even beside its nearest centroid.",
  context: "Its period or amplitude is unusual for this shape.",
};
const HINTS = { half_period: ["half", 0.5], double_period: ["twice", 2] };
const days = (period) => `${Number(period.toPrecision(5))} d`;

function reasonFor(star) {
  const sentences = star.why.map((why) => REASONS[why] ?? why);
  const [largest] = star.departures;
  if (largest && star.why.some((why) => why !== "context")) {
    const way = largest.size > 0 ? "brighter" : "fainter";
    sentences.push(`It is ${way} than the centroid at phases ${largest.start.toFixed(2)} to ${largest.end.toFixed(2)}.`);
  }
  return sentences.join(" ");
}

function hintFor(star) {
  const [word, factor] = HINTS[star.hint] ?? [];
  return word ? `At ${word} the period${star.period ? `, ${days(star.period * factor)},` : ""} it would be ordinary.` : star.hint;
}

function factsFor(star, cluster) {
  return [
    star.period && `P ${days(star.period)}${star.period_source === "search" ? " (searched)" : ""}`,
    star.amplitude && `${short(star.amplitude)} mag`,
    star.band && `band ${star.band}`,
    `S/N ${Math.round(star.snr)}`,
    cluster.name,
    `global\u00a0${star.global_score.toFixed(2)},\u00a0local\u00a0${star.local_score.toFixed(2)}`,
  ].filter(Boolean).join(" · ");
}

function linksFor({ ra, dec }) {
  if (ra === null || dec === null) return [];
  const place = encodeURIComponent(`${ra.toFixed(6)} ${dec < 0 ? "" : "+"}${dec.toFixed(6)}`);
  return [
    ["SIMBAD", `https://simbad.cds.unistra.fr/simbad/sim-coo?Coord=${place}&Radius=5&Radius.unit=arcsec`],
    ["VSX", `https://www.aavso.org/vsx/index.php?view=results.get&coords=${place}&format=d&size=10&geom=r&unit=3`],
    ["SNAD", `https://ztf.snad.space/search/${place}/5`],
  ];
}

function csvCell(value) {
  const text = typeof value === "string" && /^([\t\r]|\s*[=+\-@])/.test(value) ? `'${value}` : String(value ?? "");
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
