// Where the browser keeps work. A tab has its own for a reload, and a record of its own that outlasts it.

const WORK = "synth-coupler";
const TAB = "synth-coupler-tab";
const RECORD = "synth-coupler:";
const MOST_RECORDS = 8;

// A duplicated tab inherits the session's storage, and must not share the record.
const isReload = performance.getEntriesByType("navigation")[0].type === "reload";
const ownKey = (isReload && sessionStorage.getItem(TAB)) || RECORD + crypto.randomUUID();
let recorded = null; // the gist of the work as it was last recorded, or as it was taken up

const gist = (work) => JSON.stringify([work?.document, work?.editing?.typed, work?.pinned, work?.measured]);

/** List every tab's record, as {key, time, work}, the newest first. */
function records() {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(RECORD));
  return keys.map((key) => ({ key, ...JSON.parse(localStorage.getItem(key)) })).sort((a, b) => b.time - a.time);
}

export const otherRecords = () => records().filter(({ key }) => key !== ownKey);

/** Return this tab's work or, for a new tab, the work that was changed last. */
export function recall() {
  const work = JSON.parse(sessionStorage.getItem(WORK)) ?? records()[0]?.work;
  recorded = gist(work);
  return work;
}

/** Keep this tab's work. A tab that has changed nothing makes no record, so it pushes none out. */
export function store(work) {
  sessionStorage.setItem(TAB, ownKey);
  sessionStorage.setItem(WORK, JSON.stringify(work));
  if (gist(work) === recorded) return;
  for (const { key } of otherRecords().slice(MOST_RECORDS - 1)) localStorage.removeItem(key);
  localStorage.setItem(ownKey, JSON.stringify({ time: Date.now(), work }));
  recorded = gist(work);
}
