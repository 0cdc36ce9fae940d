// Edits on their way to the server. They outlive the tab and the server, and go to the next one that keeps the same marks.

const OUTBOX = `pcad-unsaved-v2:${data.where}:`, OWN_OUTBOX = OUTBOX + Math.random();
const unsaved = []; // Oldest first.
let answers = 0, isSaving = false;

async function ask(path, body) {
  const silence = () => ({ ok: false, status: 0, text: () => "the server does not answer" });
  const answer = await fetch(path + location.search, { method: "POST", body: JSON.stringify(body) }).catch(silence);
  if (!answer.ok) throw Object.assign(new Error(await answer.text()), { status: answer.status });
  return answer;
}

function keepUnsaved() {
  remember(OWN_OUTBOX, (unsaved.length || refused.length) && JSON.stringify({ unsaved, refused }));
}

// Release 0.2.0 kept bare changes. They are taken to be based on no mark, so they cannot replace one unasked.
function fromVersion1(changes) {
  const byStar = Map.groupBy(changes, (change) => nameOf(change.star));
  return { unsaved: [...byStar.values()].map((own) => Object.assign({ base: UNMARKED }, ...own)), refused: [] };
}

function takeUnsaved() {
  for (const name of [...recalledNames(`pcad-unsaved-v1:${data.where}:`), ...recalledNames(OUTBOX)]) {
    const stored = JSON.parse(recall(name)), left = Array.isArray(stored) ? fromVersion1(stored) : stored;
    unsaved.push(...left.unsaved);
    showRefused([...refused, ...left.refused]);
    remember(name, null);
  }
}

// Typing makes one edit of many. The first may have reached the server already, so it stays as it is.
function enqueue(edit) {
  const last = unsaved.at(-1), isTyping = unsaved.length > 1 && nameOf(last.star) === nameOf(edit.star);
  if (isTyping) Object.assign(last, edit, { base: last.base });
  else unsaved.push(edit);
  keepUnsaved();
}

async function send(edit) {
  try {
    await ask("mark", edit);
    dropRefusalBefore(edit);
  } catch (error) {
    if (![400, 409, 410].includes(error.status)) throw error; // Any other fault may pass.
    refuse(edit, error.status === 409 ? { now: JSON.parse(error.message) } : { message: error.message });
  }
}

async function saveAll() {
  if (isSaving) return;
  isSaving = true;
  try {
    while (unsaved.length) {
      await send(unsaved[0]);
      unsaved.shift();
      answers += 1;
      keepUnsaved();
    }
    showFault("saving", "");
  } catch ({ message }) {
    const stars = new Set(unsaved.map((edit) => nameOf(edit.star))).size;
    showFault("saving", `Not saved yet (${stars}): ${message}. This browser keeps trying.`);
  }
  isSaving = false;
  await list();
}

window.onbeforeunload = (event) => { if (unsaved.length) event.preventDefault(); };
