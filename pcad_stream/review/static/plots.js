// Every plot, on a canvas. Nothing here touches the rest of the page.

// The style sheet has the colours, since they follow the reader's light or dark mode.
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const ranked = (values) => [...values].sort((a, b) => a - b);

// Sizes the canvas and draws its axes. An axis is {from, to, ticks: [[value, label]], title}.
function frame(canvas, xAxis, yAxis, margin = { left: 56, bottom: 36 }) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const scale = Math.min(devicePixelRatio, 2);
  [canvas.width, canvas.height] = [width * scale, height * scale];
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  const box = { left: margin.left, right: width - 8, top: 6, bottom: height - margin.bottom };
  const x = (value) => box.left + ((value - xAxis.from) / (xAxis.to - xAxis.from)) * (box.right - box.left);
  const y = (value) => box.bottom - ((value - yAxis.from) / (yAxis.to - yAxis.from)) * (box.bottom - box.top);
  const unX = (left) => xAxis.from + ((left - box.left) / (box.right - box.left)) * (xAxis.to - xAxis.from);
  const unY = (top) => yAxis.from + ((box.bottom - top) / (box.bottom - box.top)) * (yAxis.to - yAxis.from);
  const label = (text, left, top, align = "center", fillStyle = colour("soft")) => {
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", textAlign: align, fillStyle });
    pen.fillText(text, left, top);
  };
  const line = (points, strokeStyle, lineWidth = 1) => {
    pen.beginPath();
    for (const [across, up] of points) pen.lineTo(x(across), y(up));
    Object.assign(pen, { strokeStyle, lineWidth });
    pen.stroke();
  };
  const dots = (points, fillStyle, radius, opacity = 0.75) => {
    Object.assign(pen, { fillStyle, globalAlpha: opacity });
    for (const [across, up] of points) {
      pen.beginPath();
      pen.arc(x(across), y(up), radius, 0, 2 * Math.PI);
      pen.fill();
    }
    pen.globalAlpha = 1;
  };
  for (const [value, text] of xAxis.ticks ?? []) {
    line([[value, yAxis.from], [value, yAxis.to]], colour("rule"));
    label(text, Math.min(x(value), width - 3.5 * text.length), box.bottom + 10);
  }
  for (const [value, text] of yAxis.ticks ?? []) {
    line([[xAxis.from, value], [xAxis.to, value]], colour("rule"));
    label(text, box.left - 4, y(value), "right");
  }
  if (xAxis.title) label(xAxis.title, (box.left + box.right) / 2, height - 7);
  if (yAxis.title) {
    pen.save();
    pen.rotate(-Math.PI / 2);
    label(yAxis.title, -(box.top + box.bottom) / 2, 6);
    pen.restore();
  }
  return { pen, box, x, y, unX, unY, label, line, dots };
}

function roundTicks(low, high) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = unit * [1, 2, 5, 10].find((factor) => (high - low) / (unit * factor) <= 5);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.min(Math.floor(high / step) - first + 1, 6) }, (_, n) => (first + n) * step)
    .map((value) => [value, number(value, 10)]);
}

function logAxis(logs, title) {
  const [from, to] = [Math.min(...logs) - 0.15, Math.max(...logs) + 0.15];
  const ticks = [];
  for (let decade = Math.floor(from); decade <= to; decade += Math.ceil((to - from) / 8)) {
    for (const factor of to - from < 2.2 ? [1, 2, 5] : [1]) ticks.push([decade + Math.log10(factor), number(factor * 10 ** decade)]);
  }
  return { from, to, title, ticks: ticks.filter(([value]) => value >= from && value <= to) };
}

const twoCycles = (shape) => [...shape, ...shape, shape[0]].map((value, n) => [n / shape.length, value]);

function drawShape(canvas, shape) {
  const range = { from: Math.min(...shape), to: Math.max(...shape) };
  frame(canvas, { from: 0, to: 2 }, range, { left: 8, bottom: 6 }).line(twoCycles(shape), colour("blue"), 1.6);
}

function drawDistribution(canvas, { histogram, binsADecade, alertRate }) {
  const total = histogram.reduce((sum, count) => sum + count, 0);
  if (!total) return frame(canvas, {}, {}).label("The scores of ordinary stars were not at hand.", 10, 20, "left");
  const threshold = -Math.log10(alertRate);
  const decades = Math.max((histogram.findLastIndex(Boolean) + 1) / binsADecade, Math.min(threshold + 0.6, 8));
  const across = Array.from({ length: Math.floor(decades) + 1 }, (_, n) => [n, number(10 ** -n)]).filter(([n]) => decades < 6 || n % 2 === 0);
  const counts = logAxis([-0.3, Math.log10(total)], "stars");
  const plot = frame(canvas, { from: 0, to: decades, ticks: across, title: "p-value (stranger to the right)" }, counts);
  histogram.forEach((count, n) => {
    const [left, right, top] = [plot.x(n / binsADecade), plot.x((n + 1) / binsADecade), plot.y(Math.log10(count))];
    plot.pen.fillStyle = (n + 0.5) / binsADecade > threshold ? colour("red") : colour("edge");
    if (count) plot.pen.fillRect(left + 0.5, top, right - left - 1, plot.box.bottom - top);
  });
  const peak = Math.log10(total * (10 ** (0.5 / binsADecade) - 10 ** (-0.5 / binsADecade)));
  const reach = Math.min(peak - counts.from, decades);
  plot.pen.setLineDash([4, 3]);
  plot.line([[0, peak], [reach, peak - reach]], colour("ink"));
  plot.pen.setLineDash([]);
  if (threshold > decades) return;
  plot.line([[threshold, counts.from], [threshold, counts.to]], colour("red"), 1.5);
  const side = threshold > decades / 2 ? -1 : 1;
  plot.label(`alert below ${number(alertRate)}`, plot.x(threshold) + 5 * side, 14, side < 0 ? "right" : "left", colour("red"));
}

// Returns its frame, if there is anything to draw. `region` has the edges of a period and of an amplitude.
function drawMap(canvas, background, stars, region) {
  const listed = stars.filter((star) => star.period && star.amplitude).map((star) => [star.period, star.amplitude].map(Math.log10));
  const ordinary = background.map((point) => point.map(Math.log10)), all = [...ordinary, ...listed];
  if (!all.length) return frame(canvas, {}, {}).label("No curve has both a period and an amplitude.", 10, 20, "left");
  const plot = frame(canvas, logAxis(all.map(([p]) => p), "period, days"), logAxis(all.map(([, a]) => a), "amplitude, mag"));
  plot.dots(ordinary, colour("soft"), 1.3, 0.35);
  plot.dots(listed, colour("red"), 2.6);
  const [left, right, low, high] = region?.map((edge) => Math.log10(edge || 1e-9)) ?? [];
  if (region) plot.line([[left, low], [right, low], [right, high], [left, high], [left, low]], colour("blue"), 2);
  return plot;
}
