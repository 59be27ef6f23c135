// The page's one state, and the parts of the page that follow it.

/** The length of a page of the recording, as the server sends it. */
export const SHEET_MS = 10_000;

export const state = {
  catalogue: null,
  ecg: null, // What the server last confirmed about the open ECG.
  visit: 0, // Goes up each time an ECG is opened.
  saving: 0, // Actions that it has yet to confirm.
  reason: "", // Goes into the history with each action on the open ECG.
  tables: undefined, // Their state; null if no run is under review.
  notice: null,
  query: { show: "all", search: "" },
  tab: "overview",
  drawer: null,
  selection: null, // {mark}, {beat_ms} or {range_ms}.
  armed: null, // What the next click on a plot does: {insert}, {range} or {place: mark}.
  pageNumber: 0,
  half: 0, // Of the page, where the paper is too fast for all of it.
  page: null,
  filtered: true,
  overlays: [],
  otherMarks: {},
  track: null,
  trackProblem: null,
  view_ms: null,
  lower: "velocity",
  stretch: null,
};

const watchers = [];
const resizes = new ResizeObserver(() => refresh());
let plotsAreDue = false;
let inUse = null; // The control that is being pressed or typed in. Redrawing it would lose that.

function visit(wanted) {
  for (const watcher of watchers.filter(wanted)) {
    const { element, isPlot } = watcher;
    if (element && (!element.getClientRects().length || (!isPlot && element.contains(inUse))))
      continue;
    const inputs = watcher.inputs(state);
    if (!inputs) continue;
    const now = isPlot ? [...inputs, element.clientWidth, element.clientHeight] : inputs;
    if (watcher.before?.every((value, i) => value === now[i])) continue;
    watcher.before = now;
    watcher.run(state);
  }
}

/** Text is brought up to date at once; plots follow when the browser has shown it. */
function refresh() {
  visit((watcher) => !watcher.isPlot);
  if (plotsAreDue) return;
  plotsAreDue = true;
  requestAnimationFrame(() =>
    setTimeout(() => {
      plotsAreDue = false;
      visit((watcher) => watcher.isPlot);
    }),
  );
}

export function update(changes) {
  Object.assign(state, changes);
  refresh();
}

/**
 * Call `run` whenever the list that `inputs` returns has changed. Nothing runs while `inputs`
 * returns no list, or while `element`, if there is one, is hidden.
 */
export function watch(element, inputs, run) {
  watchers.push({ element, inputs, run, isPlot: false });
}

/** The same for a plot, which also depends on its size. */
export function watchPlot(element, inputs, run) {
  watchers.push({ element, inputs, run, isPlot: true });
  resizes.observe(element);
}

function release() {
  inUse = null;
  setTimeout(refresh);
}

const isField = (element) => element?.matches("input:not([type=checkbox]), textarea");
addEventListener(
  "pointerdown",
  ({ target }) => (inUse = target.matches("select") ? null : target),
  true,
);
addEventListener("input", ({ target }) => (inUse = target), true);
addEventListener("pointerup", () => isField(inUse) || release(), true);
for (const type of ["change", "focusout"]) {
  addEventListener(type, ({ target }) => target === inUse && release(), true);
}

export const complain = (error) => update({ notice: { text: error.message, isError: true } });
