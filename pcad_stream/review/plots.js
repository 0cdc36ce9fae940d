"use strict";
// Every plot, on a canvas. Nothing here touches the rest of the page.

const COLOURS = { ink: "#1c2430", soft: "#5b6675", rule: "#e6eaf0", blue: "#1f6fc5", red: "#c8372d", amber: "#e39a1c" };
const short = (value) => String(Number(value.toPrecision(3)));

// Sizes the canvas and draws its axes. An axis is {from, to, ticks: [[value, label]], title}.
function frame(canvas, xAxis, yAxis, margin = { left: 46, bottom: xAxis.title ? 34 : 18 }) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const scale = Math.min(devicePixelRatio, 2);
  [canvas.width, canvas.height] = [width * scale, height * scale];
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  const box = { left: margin.left, right: width - 8, top: 6, bottom: height - margin.bottom };
  const x = (value) => box.left + ((value - xAxis.from) / (xAxis.to - xAxis.from)) * (box.right - box.left);
  const y = (value) => box.bottom - ((value - yAxis.from) / (yAxis.to - yAxis.from)) * (box.bottom - box.top);
  const label = (text, left, top, align = "center", colour = COLOURS.soft) => {
    Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", textAlign: align, fillStyle: colour });
    pen.fillText(text, left, top);
  };
  const line = (points, colour, lineWidth = 1) => {
    pen.beginPath();
    for (const [across, up] of points) pen.lineTo(x(across), y(up));
    Object.assign(pen, { strokeStyle: colour, lineWidth });
    pen.stroke();
  };
  const dots = (points, colour, radius) => {
    pen.fillStyle = colour;
    for (const [across, up] of points) {
      pen.beginPath();
      pen.arc(x(across), y(up), radius, 0, 2 * Math.PI);
      pen.fill();
    }
  };
  for (const [value, text] of xAxis.ticks ?? []) {
    line([[value, yAxis.from], [value, yAxis.to]], COLOURS.rule);
    label(text, Math.min(x(value), width - 3.5 * text.length), box.bottom + 10);
  }
  for (const [value, text] of yAxis.ticks ?? []) {
    line([[xAxis.from, value], [xAxis.to, value]], COLOURS.rule);
    label(text, box.left - 4, y(value), "right");
  }
  if (xAxis.title) label(xAxis.title, (box.left + box.right) / 2, height - 7);
  if (yAxis.title) {
    pen.save();
    pen.rotate(-Math.PI / 2);
    label(yAxis.title, -(box.top + box.bottom) / 2, 6);
    pen.restore();
  }
  return { pen, box, x, y, label, line, dots };
}

function roundTicks(low, high) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = unit * [1, 2, 5, 10].find((factor) => (high - low) / (unit * factor) <= 5);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.min(Math.floor(high / step) - first + 1, 6) }, (_, n) => (first + n) * step)
    .map((value) => [value, Math.abs(value) >= 1e5 ? value.toExponential(1) : String(Number(value.toPrecision(6)))]);
}

function logAxis(logs, title) {
  const [from, to] = [Math.min(...logs) - 0.15, Math.max(...logs) + 0.15];
  const ticks = [];
  for (let decade = Math.floor(from); decade <= to; decade += Math.ceil((to - from) / 8)) {
    for (const factor of to - from < 2.2 ? [1, 2, 5] : [1]) ticks.push([decade + Math.log10(factor), short(factor * 10 ** decade)]);
  }
  return { from, to, title, ticks: ticks.filter(([value]) => value >= from && value <= to) };
}

const twoCycles = (shape) => [...shape, ...shape, shape[0]].map((value, n) => [n / shape.length, value]);

function drawCentroid(canvas, shape) {
  const range = { from: Math.min(...shape), to: Math.max(...shape) };
  frame(canvas, { from: 0, to: 2 }, range, { left: 8, bottom: 6 }).line(twoCycles(shape), COLOURS.blue, 1.6);
}

function drawDistribution(canvas, { histogram, binsADecade, alertRate }) {
  const total = histogram.reduce((sum, count) => sum + count, 0);
  if (!total) return frame(canvas, {}, {}).label("The scores of ordinary stars were not at hand.", 10, 20, "left");
  const threshold = -Math.log10(alertRate);
  const decades = Math.max((histogram.findLastIndex(Boolean) + 1) / binsADecade, Math.min(threshold + 0.6, 8));
  const across = Array.from({ length: Math.floor(decades) + 1 }, (_, n) => [n, n < 4 ? short(10 ** -n) : `1e-${n}`]);
  const counts = logAxis([-0.3, Math.log10(total)], "stars");
  const plot = frame(canvas, { from: 0, to: decades, ticks: across, title: "p-value (stranger to the right)" }, counts, { left: 56, bottom: 34 });
  histogram.forEach((count, n) => {
    const [left, right, top] = [plot.x(n / binsADecade), plot.x((n + 1) / binsADecade), plot.y(Math.log10(count))];
    plot.pen.fillStyle = (n + 0.5) / binsADecade > threshold ? COLOURS.red : "#9db4d0";
    if (count) plot.pen.fillRect(left + 0.5, top, right - left - 1, plot.box.bottom - top);
  });
  const peak = Math.log10(total * (10 ** (0.5 / binsADecade) - 10 ** (-0.5 / binsADecade)));
  const reach = Math.min(peak - counts.from, decades);
  plot.pen.setLineDash([4, 3]);
  plot.line([[0, peak], [reach, peak - reach]], COLOURS.ink);
  plot.pen.setLineDash([]);
  if (threshold > decades) return;
  plot.line([[threshold, counts.from], [threshold, counts.to]], COLOURS.red, 1.5);
  const side = threshold > decades / 2 ? -1 : 1;
  plot.label(`alert below ${short(alertRate)}`, plot.x(threshold) + 5 * side, 14, side < 0 ? "right" : "left", COLOURS.red);
}

// Returns each plotted star with its place on the canvas.
function drawPlane(canvas, background, stars, current) {
  const place = (star) => [star.period, star.amplitude].map(Math.log10);
  const shown = stars.filter((star) => star.period && star.amplitude);
  const ordinary = background.map((point) => point.map(Math.log10));
  const all = [...ordinary, ...shown.map(place)];
  if (!all.length) return frame(canvas, {}, {}).label("No curve has both a period and an amplitude.", 10, 20, "left") ?? [];
  const plot = frame(canvas, logAxis(all.map(([p]) => p), "period, days"), logAxis(all.map(([, a]) => a), "amplitude, mag"));
  plot.dots(ordinary, "rgba(110, 135, 168, 0.3)", 1.2);
  plot.dots(shown.filter((star) => !star.alerted).map(place), COLOURS.amber, 2.4);
  plot.dots(shown.filter((star) => star.alerted).map(place), COLOURS.red, 3);
  if (shown.includes(current)) plot.dots([place(current)], "rgba(31, 111, 197, 0.4)", 8);
  return shown.map((star) => ({ star, left: plot.x(place(star)[0]), top: plot.y(place(star)[1]) }));
}
