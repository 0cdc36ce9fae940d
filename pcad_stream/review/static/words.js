// Numbers and states, in plain words. Every measurement is written by `number`, and never with an exponent.

const number = (value, digits = 3) => value.toLocaleString("en", { maximumSignificantDigits: digits, useGrouping: false });
const whole = (count) => count.toLocaleString("en");
const days = (period, digits = 5) => `${number(period, digits)} d`;
const percent = (share) => `${number(100 * share, 2)}%`;
const counted = (count, thing) => `${whole(count)} ${thing}${count === 1 ? "" : "s"}`;
const capital = (words) => words[0].toUpperCase() + words.slice(1);
const moment = (stamp) => (Date.parse(stamp) ? `${new Date(stamp).toISOString().slice(0, 16).replace("T", " ")} UTC` : "at an unknown time");
const RATIOS = { "twice": 2, "three times": 3, "four times": 4, "half": 1 / 2, "a third": 1 / 3, "a quarter": 1 / 4, "a fifth": 1 / 5, "two thirds": 2 / 3, "one and a half times": 3 / 2 };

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

// The line under a star's name in the list.
function aboutOf(star) {
  const what = star.family ?? (star.likened ? "like a marked star" : star.p_value === null ? "no score" : star.why.length ? "odd" : "ordinary");
  return [capital(what), star.star_type, star.period && days(star.period, 3), star.band && `band ${star.band}`].filter(Boolean).join(" · ");
}

// The line beside its name.
function kindOf(star) {
  const how = star.given_period ? `, ${relationOf(star) === "refined" ? "refined" : "corrected"}` : { search: ", searched", kept: ", kept", discovered: ", discovered" }[star.period_source];
  return [
    star.star_type && `${star.star_type} (${percent(Math.min(star.star_type_probability, 0.99))} likely)`,
    star.known && `known as ${star.known}`,
    star.period && `period ${days(star.period)}${how ?? ""}`,
    star.band && `band ${star.band}`,
  ].filter(Boolean).join(" · ");
}

function rarityOf({ p_value: p, alerted, alerted_at: at, judge }) {
  const rarity = p > 0 && p < 0.1 && `1 star in ${whole(Number((1 / p).toPrecision(2)))}${judge ? " of the reference survey" : ""} is this strange`;
  return [at ? `Alerted ${moment(at)}` : alerted && "Alert", rarity].filter(Boolean).join(" · ");
}

// Pairs of a heading and its words, for the details.
function factsOf(star) {
  const scored = star.p_value !== null;
  return [
    ["p-value", scored && `${number(star.p_value, 2)}, the share of stars expected to look at least this strange`],
    ["oddity", star.family && `${star.family}; ${star.family_share ? `${percent(star.family_share)} of the stars share it` : "none of the training stars is known to share it"}`],
    ["others like it", star.resembles],
    ["given period", star.given_period && `${days(star.given_period, 8)}; the corrected one is ${relationOf(star)}`],
    ["median magnitude", star.magnitude && number(star.magnitude, 4)],
    ["points", star.n_points && `${whole(star.n_points)}${star.points && star.n_points > star.points.phase.length ? `, of which ${star.points.phase.length} are drawn` : ""}`],
    ["signal to noise", star.snr && number(star.snr, 2)],
    ["usual shapes", scored && `it correlates by ${number(star.local_score, 2)} with the nearest, and by ${number(star.global_score, 2)} with all on average`],
    ["interest", star.interest !== null && `${number(star.interest, 2)} on a scale to 1, from its rarity and its likeness to the marked stars`],
    ["position", star.ra !== null && star.dec !== null && `${star.ra.toFixed(6)}°, ${star.dec.toFixed(6)}°`],
    ["model", star.judge],
    ...star.earlier.map((alert) => ["earlier alert", `${moment(alert.alerted_at)}. ${alert.reason}`]),
    ...star.labels,
  ].filter(([, words]) => words);
}

function keptInWords({ kept_period: kept, period }) {
  return `The period ${days(kept, 9)} is kept${kept === period ? "" : ", but the star is not scored at it here"}. `;
}

function stateInWords({ mark, note, kept_period: kept }) {
  return [mark || "no mark", note && `the note “${note}”`, kept && `the period ${days(kept, 9)}`].filter(Boolean).join(" with ");
}
