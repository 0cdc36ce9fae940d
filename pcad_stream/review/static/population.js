// The second view: what the whole population is like.

let map = null; // The map's frame, as it was last drawn.

function showSummary() {
  const total = data.histogram.reduce((sum, count) => sum + count, 0);
  const parts = [data.title, total && `${whole(total)} ${data.population}`, counted(data.alerts, "alert"), data.where && `marks go to ${data.where}`];
  setText(byId("summary"), (byId("summary").title = parts.filter(Boolean).join(" · ")));
}

function showPopulation() {
  byId("kinds").replaceChildren(...data.kinds.map(({ kind, stars, share, period_low: low, period_high: high, amplitude }) => {
    const facts = [counted(stars, "star"), low && `${number(low, 2) === number(high, 2) ? "about" : `${number(low, 2)} to`} ${days(high, 2)}`, amplitude && `about ${number(amplitude, 2)} mag`];
    const lines = facts.filter(Boolean).map((textContent) => element("span", { textContent }));
    return element("button", { onclick: () => choose("kind", kind, kind) }, element("canvas"), element("b", {}, `${kind} · ${percent(share)}`), ...lines);
  }));
  byId("groups").replaceChildren(...data.groups.map(({ words, ids }) => element("li", {}, words, button("List them", () => choose("ids", ids, "A new group")))));
  byId("events").replaceChildren(...data.events.map((words) => element("li", {}, words)));
  const news = data.groups.length + data.events.length;
  byId("news").hidden = !news;
  setText(document.querySelector("nav [value=population]"), news ? `Population (${news} new)` : "Population");
  const some = data.corrected > data.corrections.length ? `, the ${data.corrections.length} strangest shown` : "";
  byId("corrections").hidden = !data.corrected;
  setText(byId("corrected"), `Corrected periods (${whole(data.corrected)}${some})`);
  byId("correction-rows").replaceChildren(...data.corrections.map((star) => {
    const cells = [star.id, star.band ?? "", days(star.given_period, 8), days(star.period, 8), relationOf(star), number(star.p_value, 2)];
    return element("tr", {}, ...cells.map((textContent) => element("td", { textContent })));
  }));
  drawPopulation();
}

function drawPopulation() {
  if (document.body.dataset.view !== "population") return;
  data.kinds.forEach(({ shape }, n) => drawShape(byId("kinds").children[n].firstChild, data.clusters[shape].shape));
  drawDistribution(byId("distribution"), data);
  map = drawMap(byId("map"), data.background, shown, chosen.region?.value);
}

// Its edges are the least and most period, and the least and most amplitude.
function chooseRegion(edges) {
  edges.forEach((edge, n) => { byId("region").elements[n].value = edge > 0 && edge < 1e9 ? number(edge) : ""; });
  const range = (low, high) => (high < 1e9 ? `${number(low)} to ${number(high)}` : `over ${number(low)}`);
  choose("region", edges, `${range(edges[0], edges[1])} d, ${range(edges[2], edges[3])} mag`);
}

function wirePopulation() {
  const canvas = byId("map");
  const edgesOf = (one, other) => [[map.unX, "offsetX"], [map.unY, "offsetY"]].flatMap(([at, side]) => ranked([one, other].map((event) => 10 ** at(event[side]))));
  canvas.onpointerdown = ({ offsetX, offsetY, pointerId }) => {
    if (!map) return;
    const start = { offsetX, offsetY };
    canvas.setPointerCapture(pointerId);
    canvas.onpointermove = (event) => drawMap(canvas, data.background, shown, edgesOf(start, event));
    canvas.onpointerup = canvas.onpointercancel = (event) => {
      canvas.onpointermove = canvas.onpointerup = canvas.onpointercancel = null;
      if (event.type === "pointerup" && Math.hypot(event.offsetX - offsetX, event.offsetY - offsetY) > 8) chooseRegion(edgesOf(start, event));
      else drawPopulation();
    };
  };
  byId("region").onsubmit = (event) => {
    event.preventDefault();
    chooseRegion([0, 1e9, 0, 1e9].map((open, n) => Number(event.target.elements[n].value.replace(",", ".")) || open));
  };
}
