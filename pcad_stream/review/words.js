// A star's record, in plain words.

const days = (period, digits = 5) => `${Number(period.toPrecision(digits))} d`;
const REASONS = {
  global_shape: () => "Its shape is unlike most of the population.",
  local_shape: () => "Its shape is odd even beside its nearest centroid.",
  context: () => "Its period or amplitude is unusual for this shape.",
  second_period: (star) => `It has a second period of ${days(star.second_period)}.`,
  modulation: () => "Its mean, amplitude or phase varies more than in stars like it.",
  dips: () => "It dips out of step with its period.",
  outbursts: () => "It brightens out of step with its period.",
  change: (star) => `It changed at time ${star.changed_at.toFixed(1)}.`,
};
const HINTS = { half_period: ["half", 0.5], double_period: ["twice", 2] };
const RATIOS = { "twice": 2, "three times": 3, "four times": 4, "half": 1 / 2, "a third": 1 / 3, "a quarter": 1 / 4, "a fifth": 1 / 5, "two thirds": 2 / 3, "one and a half times": 3 / 2 };
const hasOddShape = (star) => star.why.some((why) => why.endsWith("_shape"));
const chance = (p) => (p < 1e-3 ? p.toExponential(1) : p.toPrecision(2));

function reasonFor(star) {
  const sentences = star.why.map((why) => REASONS[why]?.(star) ?? why);
  const [largest] = star.departures;
  if (largest && hasOddShape(star)) {
    const way = largest.size > 0 ? "brighter" : "fainter";
    sentences.push(`It is ${way} than the centroid at phases ${largest.start.toFixed(2)} to ${largest.end.toFixed(2)}.`);
  }
  return sentences.join(" ");
}

// How the corrected period stands to the given one.
function relationOf({ given_period: given, period }) {
  const ratio = Object.keys(RATIOS).find((name) => Math.abs(period / given / RATIOS[name] - 1) < 0.01);
  const isNear = (gap, step, slack) => [0.5, 1, 2, 3].some((count) => Math.abs(gap - count * step) < slack);
  const [apart, summed] = [Math.abs(1 / period - 1 / given), 1 / period + 1 / given];
  if (ratio) return ratio;
  if (isNear(apart, 1.0014, 0.006) || isNear(summed, 1.0014, 0.006)) return "daily alias";
  if (isNear(apart, 1 / 365.25, 1e-4)) return "yearly alias";
  return Math.abs(period / given - 1) < 0.1 ? "refined" : "unrelated";
}

function hintFor(star) {
  const [word, factor] = HINTS[star.hint] ?? [];
  return word ? `At ${word} the period${star.period ? `, ${days(star.period * factor)},` : ""} it would be ordinary.` : star.hint;
}

function factsFor(star, cluster) {
  return [
    star.period && `P ${days(star.period)}${star.period_source === "search" ? " (searched)" : ""}`,
    star.given_period && `corrected from ${days(star.given_period, 7)}`,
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
