// One star, large: its fold at any period, and its points in time order.

const refold = byId("refold");
let enlarged = null, factor = 1;

function enlarge(star) {
  const evidence = shownInTime(star), hasTimes = Boolean(star.points.time);
  const plots = [
    plotFor("fold", "Folded light curve"),
    refold,
    hasTimes && plotFor("in-time order", "The light curve in time order"),
    evidence && evidence !== "change" && plotFor("in-time residuals", "What the fold leaves over"),
  ];
  enlarged = star;
  byId("large-card").replaceChildren(makeCard(star, plots));
  // Phases alone cannot tell one cycle from the next, so they can only be folded at a half.
  for (const control of refold.querySelectorAll('input, [value="2"], button:not([type])')) control.disabled = !hasTimes;
  if (!byId("large").open) byId("large").showModal();
  byId("large").tabIndex = -1;
  byId("large").focus();
  showState(star);
  foldAt(1);
}

function foldAt(times) {
  factor = times;
  byId("period").value = enlarged.period ? Number((enlarged.period * factor).toPrecision(10)) : "";
  byId("own-period").disabled = factor === 1;
  drawLarge();
}

function drawLarge() {
  if (!byId("large").open) return;
  const [fold, order, residuals] = [".fold", ".order", ".residuals"].map((name) => byId("large").querySelector(name));
  if (factor === 1) drawStar(fold, enlarged, centroidOf(enlarged));
  else drawRefolded(fold, enlarged, factor);
  if (order) drawInTime(order, enlarged, "change");
  if (residuals) drawInTime(residuals, enlarged, shownInTime(enlarged));
}

for (const button of refold.querySelectorAll("button[value]")) button.onclick = () => foldAt(factor * button.value);
refold.querySelector("#own-period").onclick = () => foldAt(1);
refold.querySelector("#period").oninput = ({ target }) => target.setCustomValidity("");
refold.onsubmit = (event) => {
  event.preventDefault();
  const period = Number(byId("period").value.replace(",", "."));
  if (period > 0 && period < Infinity) return foldAt(period / enlarged.period);
  byId("period").setCustomValidity("Give a period in days, above zero.");
  byId("period").reportValidity();
};
byId("close").onclick = () => byId("large").close();
byId("large").onclick = ({ target, offsetX, offsetY }) => {
  const isOutside = offsetX < 0 || offsetY < 0 || offsetX > target.offsetWidth || offsetY > target.offsetHeight;
  if (target === byId("large") && isOutside) target.close();
};
