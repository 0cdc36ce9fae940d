// Edits on their way to the server. They outlive the tab and the server, and go to the next one that keeps the same marks.
// Each is stored once, under a name that gives its order, and whichever tab sends it removes it. So none is sent twice.

const OUTBOX = `pcad-unsaved-v3:${data.where}:`;
let queued = 0;

const unsaved = () => recalledNames(OUTBOX).map((name) => JSON.parse(recall(name)));

async function ask(path, body) {
  const silence = () => ({ ok: false, status: 0, text: () => "the server does not answer" });
  const answer = await fetch(path + location.search, { method: "POST", body: JSON.stringify(body) }).catch(silence);
  if (!answer.ok) throw Object.assign(new Error(await answer.text()), { status: answer.status });
  return answer;
}

function enqueue(edit) {
  remember(`${OUTBOX}${Date.now()}-${String(queued++).padStart(6, "0")}-${Math.random()}`, JSON.stringify(edit));
}

// Release 0.2.0 kept bare changes. They are taken to be based on no mark, so they cannot replace one unasked.
function takeOlderQueues() {
  for (const name of [1, 2].flatMap((version) => recalledNames(`pcad-unsaved-v${version}:${data.where}:`))) {
    const stored = JSON.parse(recall(name));
    const byStar = Map.groupBy(Array.isArray(stored) ? stored : [], (change) => nameOf(change.star));
    for (const changes of byStar.values()) enqueue(Object.assign({ base: UNMARKED }, ...changes));
    stored.unsaved?.forEach(enqueue);
    stored.refused?.forEach(({ edit, ...cause }) => refuse(edit, cause));
    remember(name, null);
  }
}

async function sendUnsaved() {
  for (let name; ([name] = recalledNames(OUTBOX)).length;) {
    const edit = JSON.parse(recall(name));
    try {
      await ask("mark", edit);
    } catch (error) {
      if (![400, 409, 410].includes(error.status)) throw error; // Any other fault may pass.
      refuse(edit, error.status === 409 ? { now: JSON.parse(error.message) } : { message: error.message });
    }
    remember(name, null);
    asks += 1; // A listing that is under way may lack this edit.
  }
}

async function saveAll() {
  try {
    await navigator.locks.request(OUTBOX, sendUnsaved);
    showFault("saving", "");
  } catch ({ message }) {
    const stars = new Set(unsaved().map((edit) => nameOf(edit.star))).size;
    showFault("saving", `Not saved yet (${stars}): ${message}. This browser keeps trying.`);
  }
}

window.onbeforeunload = (event) => {
  endNote();
  if (faults.saving || unstored.size && unsaved().length) event.preventDefault();
};
