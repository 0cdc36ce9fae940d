// Changing a star's mark, note or kept period. An edit names the state that it is based on, and a stale one is refused.
// `source`, from the last script, says where edits go.

const UNMARKED = { mark: "", note: "", kept_period: null };
const stateOf = ({ mark, note, kept_period }) => ({ mark, note, kept_period });
const isSame = (one, other) => nameOf(stateOf(one)) === nameOf(stateOf(other));
const outcomeOf = (edit) => stateOf({ ...edit.base, ...edit });
const undoable = [];
const REFUSED = `pcad-refused-v1:${data.where ?? "offline"}:`; // By star, so that a question outlives its tab.

function change(star, fields, before = stateOf(star)) {
  const after = { ...before, ...fields };
  if (!after.mark) after.note = "";
  if (isSame(before, after) && !star.again) return;
  undoable.push({ star, before, after });
  byId("undo").disabled = false;
  submit(editOf(star, before, after));
}

function undo() {
  endNote();
  const { star, before, after } = undoable.pop() ?? {};
  byId("undo").disabled = !undoable.length;
  if (!star) return;
  if (!shown.includes(star)) showRows([star, ...shown]);
  openStar(star);
  submit(editOf(star, after, before));
}

const editOf = (star, base, state) => ({ star: keyOf(star), base, ...state, portrait: star.portrait, ra: star.ra, dec: star.dec });

function submit(edit) {
  const star = held.get(nameOf(edit.star));
  if (star && !isSame(star, edit.base)) return refuse(edit, { now: stateOf(star) });
  if (star) setState(star, outcomeOf(edit));
  source.save(edit);
}

function setState(star, state) {
  Object.assign(star, stateOf(state), { again: false });
  showRow(star);
  if (star === current) showState();
}

// The cause is the star's state `now`, or a `message`. A later edit of the star holds all that an earlier one said.
function refuse(edit, cause) {
  if (cause.now && isSame(cause.now, outcomeOf(edit))) return;
  remember(REFUSED + nameOf(edit.star), JSON.stringify({ edit, ...cause }));
  showRefusals();
}

function showRefusals() {
  byId("refused").replaceChildren(...recalledNames(REFUSED).map((name) => {
    const { edit, now, message } = JSON.parse(recall(name));
    const settle = (isMine) => () => {
      const isOpen = recall(name); // Another tab may have answered it.
      remember(name, null);
      if (isMine && isOpen) submit({ ...edit, ...outcomeOf(edit), base: now });
      showRefusals();
    };
    const cause = now ? `It was changed elsewhere, to ${stateInWords(now)}.` : `The cause: ${message}.`;
    return element("p", { className: "refusal" }, `Not saved for ${edit.star[1]}: ${stateInWords(outcomeOf(edit))}. ${cause} `,
      now && button("Use mine", settle(true)), button(now ? "Keep that" : "Discard", settle(false)));
  }));
}

// A note is saved whole when the reader leaves it, and is based on the state in which it was begun.
let noted = null;

function showNote() {
  const note = byId("note"), isBegun = noted?.star === current && note.value !== noted.base.note;
  note.disabled = !current.mark && !isBegun;
  note.placeholder = current.mark ? "Add a note, or press Enter to go on" : "A note, once marked";
  if (isBegun) return;
  noted = { star: current, base: stateOf(current) };
  if (note.value !== current.note) note.value = current.note;
}

function endNote() {
  const { star, base } = noted ?? {};
  noted = null;
  if (star && byId("note").value !== base.note) change(star, { note: byId("note").value }, base);
  if (current) showNote();
}
