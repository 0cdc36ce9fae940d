// A star's numbers, in plain words.

const days = (period, digits = 5) => `${Number(period.toPrecision(digits))} d`;
const RATIOS = { "twice": 2, "three times": 3, "four times": 4, "half": 1 / 2, "a third": 1 / 3, "a quarter": 1 / 4, "a fifth": 1 / 5, "two thirds": 2 / 3, "one and a half times": 3 / 2 };
const hasOddShape = (star) => star.why.some((why) => why.endsWith("_shape"));
const chance = (p) => (p < 1e-3 ? p.toExponential(1) : p.toPrecision(2));
const counted = (count, thing) => `${count.toLocaleString("en")} ${thing}${count === 1 ? "" : "s"}`;
const moment = (stamp) => (Date.parse(stamp) ? `${new Date(stamp).toISOString().slice(0, 16).replace("T", " ")} UTC` : "at an unknown time");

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

function factsFor(star, cluster) {
  return [
    star.period && `P ${days(star.period)}${{ search: " (searched)", kept: " (kept)", discovered: " (discovered)" }[star.period_source] ?? ""}`,
    star.given_period && `corrected from ${days(star.given_period, 7)}`,
    star.magnitude && `magnitude ${star.magnitude.toFixed(2)}`,
    star.amplitude && `amplitude ${short(star.amplitude)}`,
    star.band && `band ${star.band}`,
    star.bands && `bands ${star.bands.join(", ")}, moved to one level`,
    star.points && `S/N ${Math.round(star.snr)}`,
    cluster?.name,
    star.points && `global\u00a0${star.global_score.toFixed(2)},\u00a0local\u00a0${star.local_score.toFixed(2)}`,
  ].filter(Boolean).join(" · ");
}

function keptInWords({ kept_period: kept, period }) {
  return `The period ${days(kept, 9)} is kept${kept === period ? "" : ", but this card is not scored at it"}. `;
}

function stateInWords({ mark, note, kept_period: kept }) {
  return [mark || "no mark", note && `the note “${note}”`, kept && `the period ${days(kept, 9)}`].filter(Boolean).join(" with ");
}

function familyOf({ family, family_share: share }) {
  const name = family[0].toUpperCase() + family.slice(1);
  return share === null ? name : `${name} · ${share ? `${Number((100 * share).toPrecision(2))}% of the stars` : "no twins in training"}`;
}
