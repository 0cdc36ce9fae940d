// What the page says of the whole population.

let plotted = [];

function showSummary() {
  const total = data.histogram.reduce((sum, count) => sum + count, 0);
  byId("summary").textContent = [
    data.title,
    total && `${total.toLocaleString("en")} ${data.population}`,
    counted(data.alerts, "alert"),
    data.where && `marks are saved to ${data.where}`,
  ].filter(Boolean).join(" · ");
}

function listClusters() {
  const menu = byId("cluster"), before = menu.value;
  const choose = (n) => () => {
    menu.value = menu.value === String(n) ? "" : n;
    arrange();
  };
  byId("centroids").replaceChildren(...data.clusters.map(({ name, share }, n) =>
    element("button", { onclick: choose(n) }, element("canvas"), share === null ? name : `${name} · ${Math.round(100 * share)}%`)));
  menu.replaceChildren(menu.options[0], ...data.clusters.map(({ name }, value) => element("option", { value, textContent: name })));
  menu.value = before;
}

function listCorrections() {
  const some = data.corrected > data.corrections.length ? `, the ${data.corrections.length} strangest shown` : "";
  byId("corrections").hidden = !data.corrected;
  byId("corrected").textContent = `Corrected periods (${data.corrected.toLocaleString("en")}${some})`;
  byId("correction-rows").replaceChildren(...data.corrections.map((star) => {
    const cells = [star.id, star.band ?? "", days(star.given_period, 8), days(star.period, 8), relationOf(star), chance(star.p_value)];
    return element("tr", {}, ...cells.map((textContent) => element("td", { textContent })));
  }));
}

function showOverview() {
  showSummary();
  listClusters();
  listCorrections();
  byId("instrument").hidden = !data.events.length;
  byId("instrument").firstElementChild.textContent = counted(data.events.length, "event") + " of the instrument";
  byId("events").replaceChildren(...data.events.map((words) => text("", words, "li")));
  drawOverview();
}

function drawOverview() {
  if (!byId("overview").open) return;
  data.clusters.forEach(({ shape }, n) => drawCentroid(byId("centroids").children[n].firstChild, shape));
  drawDistribution(byId("distribution"), data);
  drawShown();
}

function drawShown() {
  [...byId("centroids").children].forEach((control, n) => { control.ariaPressed = String(n) === byId("cluster").value; });
  if (byId("overview").open) plotted = drawPlane(byId("plane"), data.background, shown, current);
}

byId("overview").open = innerHeight >= 1000 && innerWidth >= 1100; // Only where the first cards still fit below it.
byId("overview").ontoggle = drawOverview;
byId("plane").onclick = ({ offsetX, offsetY }) => {
  const away = ({ left, top }) => Math.hypot(left - offsetX, top - offsetY);
  const [nearest] = plotted.filter((point) => away(point) < 12).sort((a, b) => away(a) - away(b));
  if (nearest) takeInHand(nearest.star);
};
