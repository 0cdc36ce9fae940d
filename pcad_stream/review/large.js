// One star, large: its fold at any period, its points in time order, and its measurements.

const large = byId("large"), refold = byId("refold"), measured = byId("measured");
let enlarged = null, trial = null; // The period that is being tried, if it is not the star's own.

function largePlots(star) {
  const evidence = shownInTime(star), drawn = star.points.phase.length;
  return [
    plotFor("fold", "Folded light curve"),
    text("facts", star.n_points > drawn && `The plots show ${drawn} of its ${counted(star.n_points, "point")}, spread evenly in phase.`),
    refold,
    star.points.time && plotFor("in-time order", "The light curve in time order"),
    evidence && evidence !== "change" && plotFor("in-time residuals", "What the fold leaves over"),
    measured,
  ];
}

function enlarge(star) {
  enlarged = star;
  byId("large-card").replaceChildren(makeCard(star, []));
  if (!large.open) {
    history.pushState("large", ""); // So that Back closes it.
    large.showModal();
    large.append(notices); // Nothing outside an open dialog can be clicked.
  }
  renewLarge();
  large.focus();
}

function renewLarge() {
  const star = enlarged;
  byId("large-card").firstChild.firstChild.replaceWith(bodyOf(star, star.points ? largePlots(star) : []));
  showState(star);
  if (!large.contains(document.activeElement)) large.focus();
  if (!star.points) return;
  // Phases alone cannot tell one cycle from the next, so they can only be folded at a half.
  for (const control of refold.querySelectorAll('input, [value="2"], button:not([type])')) control.disabled = !star.points.time;
  foldAt(null);
  measure(star);
}

async function measure(star) {
  const table = measured.querySelector("dl"), edition = star.edition;
  table.replaceChildren(text("", "Measuring…", "dd"));
  const lines = await source.measurements(star).catch(({ message }) => [["", `It cannot be measured now: ${message}`]]);
  if (star !== enlarged || star.edition !== edition) return;
  table.replaceChildren(...lines.flatMap(([name, words]) => [element("dt", { textContent: name }), text("", words, "dd")]));
}

const ownPeriod = () => enlarged.period ?? 1;

function foldAt(period) {
  trial = period === ownPeriod() ? null : period;
  byId("period").value = enlarged.period ? Number((trial ?? enlarged.period).toPrecision(10)) : "";
  byId("own-period").disabled = !trial;
  byId("keep-period").disabled = !enlarged.points.time;
  drawLarge();
}

function drawLarge() {
  if (!enlarged?.points) return;
  const [fold, order, residuals] = [".fold", ".order", ".residuals"].map((name) => large.querySelector(name));
  if (trial) drawRefolded(fold, enlarged, trial / ownPeriod());
  else drawStar(fold, enlarged);
  if (order) drawInTime(order, enlarged, "change");
  if (residuals) drawInTime(residuals, enlarged, shownInTime(enlarged));
}

// Folds at the period in the box, and says whether it is one.
function foldAsTyped() {
  const period = Number(byId("period").value.replace(",", ".")), isPeriod = period > 0 && period < 1e9;
  const isShown = period === Number((trial ?? ownPeriod()).toPrecision(10));
  byId("period").setCustomValidity(isPeriod ? "" : "Give a period in days, above zero.");
  if (isPeriod && !isShown) foldAt(period);
  return byId("period").reportValidity();
}

for (const control of refold.querySelectorAll("button[value]")) control.onclick = () => foldAt((trial ?? ownPeriod()) * control.value);
refold.querySelector("#own-period").onclick = () => foldAt(null);
refold.querySelector("#keep-period").onclick = () => foldAsTyped() && change(enlarged, { kept_period: trial ?? enlarged.period });
refold.querySelector("#period").oninput = ({ target }) => target.setCustomValidity("");
refold.onsubmit = (event) => {
  event.preventDefault();
  foldAsTyped();
};
for (const control of measured.querySelectorAll("button")) control.onclick = () => source.saveFigure(enlarged, control.value);
byId("close").onclick = () => large.close();
large.onclick = ({ target, detail, offsetX, offsetY }) => {
  const isOutside = offsetX < 0 || offsetY < 0 || offsetX > large.offsetWidth || offsetY > large.offsetHeight;
  if (target === large && isOutside && detail < 2) large.close();
};
large.onclose = () => {
  if (large.open) return;
  enlarged = null;
  document.body.append(notices);
  if (history.state === "large") history.back();
};
window.onpopstate = () => large.close();
history.scrollRestoration = "manual"; // The keys may have moved far while a star was large.
