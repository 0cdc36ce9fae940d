// One star's plots: its fold, and its points in time order. Each returns its caption.

const IN_TIME = ["change", "second_period", "modulation", "dips", "outbursts"];
const WILD_POINTS = 4;
const PHASES = { from: 0, to: 2, title: "phase", ticks: [0, 0.5, 1, 1.5, 2].map((value) => [value, String(value)]) };
const BAND_HUES = new Map(Object.entries({ u: 275, b: 195, g: 145, v: 75, r: 4, i: 38, z: 325, y: 230 }));
const UNITS = { mag: "magnitude", flux: "flux", values: "value" };
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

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
  const room = least === most ? 0.5 : 0; // A constant star has no range of its own.
  const [low, high] = [Math.min(least, near[0] ?? least) - room, Math.max(most, near.at(-1) ?? most) + room];
  const ends = [low - (high - low) * 0.05, high + (high - low) * 0.05];
  const [from, to] = unit === "mag" ? ends.reverse() : ends;
  return { from, to, low, high, title, ticks: roundTicks(low, high) };
}

function drawPoints(plot, axis, points, fill) {
  const inside = ([, value]) => value >= axis.low && value <= axis.high;
  plot.dots(points.filter(inside), fill, points.length < 300 ? 2.4 : 1.8);
  for (const [across, value] of points.filter((point) => !inside(point))) {
    const above = plot.y(value) < (plot.box.top + plot.box.bottom) / 2;
    plot.label(above ? "▴" : "▾", plot.x(across), above ? plot.box.top + 2 : plot.box.bottom - 2, "center", fill);
  }
  return points.every(inside);
}

// The usual bands keep their colours from star to star.
function colourOf(band, bands) {
  const others = bands.filter((name) => !BAND_HUES.has(name.toLowerCase()));
  return `hsl(${BAND_HUES.get(band.toLowerCase()) ?? (others.indexOf(band) * 137 + 170) % 360} 65% ${colour("band-light")})`;
}

// Each band has its colour. With only one, points from the time of a change on are red. Returns what needs saying.
function drawSplit(plot, axis, star, places, values, cycles) {
  const named = [...new Set(star.points.band ?? [])].sort(), bands = named.length > 1 ? named : [];
  const late = (n) => star.changed_at !== null && star.points.time[n] >= star.changed_at;
  const fills = new Map(bands.map((band) => [band, colourOf(band, bands)])), [red, ink] = ["red", "ink"].map(colour);
  const colours = places.map((_, n) => (bands.length ? fills.get(star.points.band[n]) : late(n) ? red : ink));
  const areInside = [...new Set(colours)].map((fill) => {
    const points = places.map((at, n) => [at, values[n]]).filter((_, n) => colours[n] === fill);
    return drawPoints(plot, axis, cycles.flatMap((cycle) => points.map(([at, value]) => [at + cycle, value])), fill);
  });
  let right = plot.box.right;
  for (const band of bands.toReversed()) {
    plot.label(band, right, plot.box.top + 4, "right", fills.get(band));
    right -= plot.pen.measureText(band).width + 6;
  }
  const remarks = [bands.length && " The bands are moved to one level.", colours.includes(red) && " Red points come after the change.", areInside.includes(false) && " Arrows are points off the scale."];
  return remarks.filter(Boolean).join("");
}

function drawFold(canvas, star) {
  const { unit, phase, brightness } = star.points, { toUnits } = scaleOf(star), usual = star.centroid.map(toUnits);
  const axis = brightnessAxis(brightness, [...usual, ...star.curve.map(toUnits)], unit, UNITS[unit]);
  const plot = frame(canvas, PHASES, axis), departures = star.why.some((why) => why.endsWith("_shape")) ? star.departures : [];
  plot.pen.fillStyle = colour("amber");
  for (const { start, end } of departures) {
    for (const cycle of [-1, 0, 1]) {
      const [left, right] = [Math.max(start + cycle, 0), Math.min(end + (end < start) + cycle, 2)];
      if (right > left) plot.pen.fillRect(plot.x(left), plot.box.top, plot.x(right) - plot.x(left), plot.box.bottom - plot.box.top);
    }
  }
  const remarks = drawSplit(plot, axis, star, phase, brightness, [0, 1]);
  plot.line(twoCycles(usual), colour("blue"), 2);
  return `Two cycles. The blue line is the nearest usual shape${departures.length ? ", and the shade is where the star leaves it" : ""}.${remarks}`;
}

// At another period the usual shape means nothing, so only the points are drawn.
function drawRefolded(canvas, star, period) {
  const { unit, time, phase, brightness } = star.points, start = time ? Math.min(...time) : 0;
  const places = time ? time.map((at) => ((at - start) / period) % 1) : phase.map((at) => ((at * (star.period ?? 1)) / period) % 1);
  const axis = brightnessAxis(brightness, [], unit, UNITS[unit]);
  return `Two cycles${time ? ` of ${days(period, 7)}` : ""}.${drawSplit(frame(canvas, PHASES, axis), axis, star, places, brightness, [0, 1])}`;
}

// The points as they came; or for most kinds of `why`, what the fold leaves over.
function drawInTime(canvas, star, why) {
  const { unit, time, brightness } = star.points, cycle = { second_period: star.second_period, modulation: star.modulation_period }[why];
  const isWhole = !why || why === "change" || (why === "modulation" && cycle); // A modulation shows in their envelope.
  const values = isWhole ? brightness : scaleOf(star).residuals, [first, last] = [Math.min(...time), Math.max(...time)];
  const axis = brightnessAxis(values, [], unit, isWhole ? UNITS[unit] : `${UNITS[unit]} less the fold`);
  const what = isWhole ? "The points" : "What the fold leaves over,";
  if (cycle) {
    const phases = time.map((at) => ((at - first) / cycle) % 1);
    const plot = frame(canvas, { ...PHASES, title: isWhole ? "phase of the modulation" : "phase at the second period" }, axis);
    return `${what} folded at ${days(cycle, isWhole ? 4 : 5)}.${drawSplit(plot, axis, star, phases, values, [0, 1])}`;
  }
  const room = (last - first) / 50 || 1;
  const plot = frame(canvas, { from: first - room, to: last + room, ticks: roundTicks(first - room, last + room), title: "time, days" }, axis);
  if (star.changed_at !== null) plot.line([[star.changed_at, axis.from], [star.changed_at, axis.to]], colour("red"), 1.2);
  return `${what} in time order.${drawSplit(plot, axis, star, time, values, [0])}`;
}
