// One star's plots: its fold, and the evidence from its time order.

const IN_TIME = ["change", "second_period", "modulation", "dips", "outbursts"];
const WILD_POINTS = 4;
const PHASES = { from: 0, to: 2, ticks: [0, 0.5, 1, 1.5, 2].map((value) => [value, String(value)]) };
const POINT = "rgba(28, 36, 48, 0.7)";
const BAND_COLOURS = new Map(Object.entries({ u: "#7b3fb5", b: "#1aa3c9", g: "#1e8f4e", v: "#7a9a01", r: "#c8372d", i: "#d98c0b", z: "#8a5a3c", y: "#1c2430" }));
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const ranked = (values) => [...values].sort((a, b) => a - b);

// The strongest reason that a plot in time can show, if there is one.
const shownInTime = (star) => star.points?.time && star.why.find((why) => IN_TIME.includes(why));

// The shapes have no units, so the star's own smooth curve is fitted to its points to find the scale.
function scaleOf(star) {
  const { phase, brightness } = star.points;
  const smooth = phase.map((at) => star.curve[Math.round(at * star.curve.length) % star.curve.length]);
  const middling = ranked(brightness)[brightness.length >> 1];
  let away = brightness.map((value) => Math.abs(value - middling)), toUnits;
  for (let round = 0; round < 2; round++) {
    const limit = ranked(away).at(-Math.min(WILD_POINTS + 1, away.length >> 2) || -1);
    const [xs, ys] = [smooth, brightness].map((values) => values.filter((_, n) => away[n] <= limit));
    const [middle, level] = [mean(xs), mean(ys)];
    const gain = mean(xs.map((x, n) => (x - middle) * (ys[n] - level))) / mean(xs.map((x) => (x - middle) ** 2)) || 0;
    toUnits = (value) => level + gain * (value - middle);
    away = smooth.map((value, n) => Math.abs(brightness[n] - toUnits(value)));
  }
  return { toUnits, residuals: smooth.map((value, n) => brightness[n] - toUnits(value)) };
}

// A few points far beyond the rest do not set the scale; they are drawn as arrows at its edge.
function brightnessAxis(values, lines, unit, title) {
  const sorted = ranked(values), spare = Math.min(WILD_POINTS + Math.floor(values.length / 200), values.length >> 3);
  const [least, most] = [Math.min(sorted[spare], ...lines), Math.max(sorted.at(-1 - spare), ...lines)];
  const near = sorted.filter((value) => Math.abs(value - (least + most) / 2) <= 0.75 * (most - least));
  const [low, high] = [Math.min(least, near[0] ?? least), Math.max(most, near.at(-1) ?? most)];
  const ends = [low - (high - low) * 0.05, high + (high - low) * 0.05];
  const [from, to] = unit === "mag" ? ends.reverse() : ends;
  return { from, to, low, high, title, ticks: roundTicks(low, high) };
}

function drawPoints(plot, axis, points, colour) {
  const inside = ([, value]) => value >= axis.low && value <= axis.high;
  plot.dots(points.filter(inside), colour, points.length < 200 ? 2 : 1.4);
  for (const [across, value] of points.filter((point) => !inside(point))) {
    const above = plot.y(value) < (plot.box.top + plot.box.bottom) / 2;
    plot.label(above ? "▴" : "▾", plot.x(across), above ? plot.box.top + 2 : plot.box.bottom - 2, "center", colour);
  }
}

// The usual bands keep their colours from star to star.
function colourOf(band, bands) {
  const others = bands.filter((name) => !BAND_COLOURS.has(name.toLowerCase()));
  return BAND_COLOURS.get(band.toLowerCase()) ?? `hsl(${(others.indexOf(band) * 137 + 200) % 360} 60% 40%)`;
}

// Each band has its colour. With only one, points from the time of a change on are red.
function drawSplit(plot, axis, star, places, values, cycles) {
  const bands = star.bands?.length > 1 && star.points.band ? star.bands : [];
  const late = (n) => star.changed_at !== null && star.points.time[n] >= star.changed_at;
  const colours = places.map((_, n) => (bands.length ? colourOf(star.points.band[n], bands) : late(n) ? COLOURS.red : POINT));
  for (const colour of new Set(colours)) {
    const points = places.map((at, n) => [at, values[n]]).filter((_, n) => colours[n] === colour);
    drawPoints(plot, axis, cycles.flatMap((cycle) => points.map(([at, value]) => [at + cycle, value])), colour);
  }
  let right = plot.box.right;
  for (const band of bands.toReversed()) {
    plot.label(band, right, plot.box.top + 4, "right", colourOf(band, bands));
    right -= plot.pen.measureText(band).width + 6;
  }
}

function drawStar(canvas, star) {
  const { unit, phase, brightness } = star.points;
  const { toUnits } = scaleOf(star);
  const model = star.centroid.map(toUnits);
  const axis = brightnessAxis(brightness, [...model, ...star.curve.map(toUnits)], unit, unit);
  const plot = frame(canvas, PHASES, axis, { left: 54, bottom: 18 });
  plot.pen.fillStyle = "rgba(245, 166, 35, 0.2)";
  for (const { start, end } of hasOddShape(star) ? star.departures : []) {
    for (const cycle of [-1, 0, 1]) {
      const [left, right] = [Math.max(start + cycle, 0), Math.min(end + (end < start) + cycle, 2)];
      if (right > left) plot.pen.fillRect(plot.x(left), plot.box.top, plot.x(right) - plot.x(left), plot.box.bottom - plot.box.top);
    }
  }
  drawSplit(plot, axis, star, phase, brightness, [0, 1]);
  plot.line(twoCycles(model), COLOURS.blue, 1.8);
}

// At another period the centroid means nothing, so only the points are drawn.
function drawRefolded(canvas, star, factor) {
  const { unit, time, phase, brightness } = star.points;
  const start = time ? Math.min(...time) : 0;
  const places = time ? time.map((at) => ((at - start) / (star.period * factor)) % 1) : phase.map((at) => (at / factor) % 1);
  const axis = brightnessAxis(brightness, [], unit, unit);
  drawSplit(frame(canvas, PHASES, axis, { left: 54, bottom: 18 }), axis, star, places, brightness, [0, 1]);
}

// As for a change, unless `why` asks for the residuals, in time or at the second period.
function drawInTime(canvas, star, why) {
  const { unit, time, brightness } = star.points;
  const margin = { left: 54, bottom: 34 };
  const values = why === "change" ? brightness : scaleOf(star).residuals;
  const axis = brightnessAxis(values, [], unit, why === "change" ? unit : "residual");
  if (why === "second_period") {
    const plot = frame(canvas, { ...PHASES, title: `phase at the second period, ${days(star.second_period)}` }, axis, margin);
    const start = Math.min(...time);
    return drawSplit(plot, axis, star, time.map((at) => ((at - start) / star.second_period) % 1), values, [0, 1]);
  }
  const [first, last] = [Math.min(...time), Math.max(...time)];
  const ticks = roundTicks(first, last).map(([value]) => [value, String(Number(value.toPrecision(10)))]);
  const plot = frame(canvas, { from: first - (last - first) / 50, to: last + (last - first) / 50, ticks, title: "time, days" }, axis, margin);
  if (star.changed_at !== null) plot.line([[star.changed_at, axis.from], [star.changed_at, axis.to]], COLOURS.red, 1.2);
  drawSplit(plot, axis, star, time, values, [0]);
}
