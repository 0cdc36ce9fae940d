// Changing a star's mark, note or kept period. An edit names the state that it is based on, and a stale one is refused.

const UNMARKED = { mark: "", note: "", kept_period: null };
const stateOf = ({ mark, note, kept_period }) => ({ mark, note, kept_period });
const isSame = (one, other) => nameOf(stateOf(one)) === nameOf(stateOf(other));
const notices = byId("notices"), faults = {}, undoable = [];
let refused = []; // Edits that were not saved. Each waits, with its cause, for the reader to decide.

// The browser's storage, which some browsers refuse.
function recall(name) {
  try { return localStorage.getItem(name); } catch { return null; }
}
function remember(name, value) {
  try { value ? localStorage.setItem(name, value) : localStorage.removeItem(name); } catch { return false; }
  return true;
}
function recalledNames(start) {
  try { return Object.keys(localStorage).filter((name) => name.startsWith(start)); } catch { return []; }
}

function change(star, fields) {
  const before = stateOf(star), after = { ...before, ...fields }, last = undoable.at(-1), isTyping = "note" in fields;
  if (!after.mark) after.note = "";
  if (isTyping && last?.isTyping && last.star === star && isSame(last.after, before)) last.after = after;
  else if (!isSame(before, after)) undoable.push({ star, before, after, isTyping });
  byId("undo").disabled = !undoable.length;
  submit(editOf(star, before, after));
}

function undo() {
  const { star, before, after } = undoable.pop() ?? {};
  byId("undo").disabled = !undoable.length;
  if (!star) return;
  if (!shown.includes(star)) show([star, ...shown]);
  takeInHand(star);
  submit(editOf(star, after, before));
}

const editOf = (star, base, state) => ({ star: keyOf(star), base, ...state, portrait: star.portrait, ra: star.ra, dec: star.dec });

function submit(edit) {
  const star = held.get(nameOf(edit.star));
  if (star && !isSame(star, edit.base)) return refuse(edit, { now: stateOf(star) });
  if (star) setState(star, { ...edit.base, ...edit });
  source.save(edit);
}

function setState(star, state) {
  Object.assign(star, stateOf(state), { again: false });
  showState(star);
}

// The cause is the star's state `now`, or a `message`.
function refuse(edit, cause) {
  if (cause.now && isSame(cause.now, { ...edit.base, ...edit })) return;
  dropRefusalBefore(edit);
  showRefused([...refused, { edit, ...cause }]);
}

// An edit that goes on from a refused one holds all that that one said.
function dropRefusalBefore(edit) {
  const isBefore = ({ edit: old }) => nameOf(old.star) === nameOf(edit.star) && isSame({ ...old.base, ...old }, edit.base);
  if (refused.some(isBefore)) showRefused(refused.filter((refusal) => !isBefore(refusal)));
}

function noticeOf(refusal) {
  const { edit, now, message } = refusal, mine = stateInWords({ ...edit.base, ...edit });
  const settle = () => showRefused(refused.filter((other) => other !== refusal));
  const overrule = () => {
    settle();
    submit({ ...edit, base: now });
  };
  const cause = now ? `It was changed elsewhere, to ${stateInWords(now)}.` : `The cause: ${message}.`;
  return element("p", { className: "refusal" }, `Not saved for ${edit.star[1]}: ${mine}. ${cause} `,
    now && button("", "Use mine", overrule), button("", now ? "Keep that" : "Discard", settle));
}

function showRefused(refusals) {
  refused = refusals;
  byId("refused").replaceChildren(...refused.map(noticeOf));
  source.keepUnsaved?.();
}

function showFault(of, words) {
  faults[of] = words;
  const all = [faults.saving || faults.listing, faults.exporting].filter(Boolean).join(" ");
  Object.assign(byId("fault"), { textContent: all, hidden: !all });
}
