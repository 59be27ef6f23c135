// The median beat over its single beats, with the marks as handles.

import { Calipers, calipersButton } from "./calipers.js";
import { $, choice, fill, h, segments } from "./dom.js";
import { act } from "./editing.js";
import { onGesture } from "./gestures.js";
import { Handles } from "./handles.js";
import * as naming from "./mark-names.js";
import { LABELS_PX, LeadLabels, leadStyle } from "./overlay.js";
import * as draws from "./plot.js";
import { state, update, watch, watchPlot } from "./state.js";

const ZOOMS = [
  ["beat", "Beat"],
  ["p", "P"],
  ["qrs", "QRS"],
  ["t", "T"],
];
const [VECTOR, SUPERIMPOSED] = [Symbol("vector"), Symbol("superimposed")];
const MOST_WITH_SINGLES = 4;
const TAG_ROOM_PX = 38;
const ROOM_MS = 50; // Beside the outermost marks.

const plot = new draws.Plot($("#median .plot"));
const handles = new Handles(plot, {
  step: 1,
  describe: (ms, mark) => `· ${naming.intervalsWith(state.ecg, mark, ms)}`,
  save: (mark, time_ms) => act({ do: "mark", mark, time_ms }, mark),
  select: (mark) => update({ selection: { mark } }),
});
new Calipers(plot);
const labels = new LeadLabels(plot, toggleLead);
// `markLead` is the lead whose own marks are being edited, if any.
Object.assign(state, { medianLeads: VECTOR, zoom: "beat", markLead: null });
let frame = {};

export const overlayColor = (name) =>
  draws.SERIES_COLORS[state.overlays.indexOf(name) % draws.SERIES_COLORS.length];

/** The leads that can have marks of their own: all but the global one, which is last. */
export const markableLeads = ({ median }) =>
  median?.leads.slice(0, -1).map((each) => each.name) ?? [];

/** The lead whose marks are shown, or null for the global marks. */
export const leadInUse = ({ ecg, markLead }) =>
  markableLeads(ecg).includes(markLead) ? markLead : null;

/** Edit the marks of a lead, and bring it into view; or the global marks, given null. */
export function pickLead(markLead) {
  const { ecg, medianLeads } = state;
  const views = [medianLeads, typeof medianLeads === "string" && markLead, SUPERIMPOSED, VECTOR];
  const shows = (view) => view && (!markLead || shownLeads(ecg.median, view).includes(markLead));
  update({ markLead, medianLeads: views.find(shows), selection: null, armed: null });
}

function toggleLead(name) {
  pickLead(name !== state.markLead && markableLeads(state.ecg).includes(name) ? name : null);
}

export function cycleLeads(by) {
  const leads = [null, ...markableLeads(state.ecg)];
  if (state.ecg.median) pickLead(leads.at((leads.indexOf(leadInUse(state)) + by) % leads.length));
}

/** Give a mark the keys, or wait for a click to place it if it is empty. */
export function chooseMark(mark) {
  if (state.ecg.marks[mark] == null) update({ armed: { place: mark }, selection: { mark } });
  else update({ armed: null, selection: { mark } });
  handles.focus(mark);
}

export const nudgeMark = (mark, event) => handles.nudge(mark, event);

/** Place the empty mark that was chosen without a click: at the global one, or among the others. */
export function placeByKey() {
  const { ecg, armed } = state;
  const order = naming.marksOf(ecg, leadInUse(state));
  const at = order.indexOf(armed.place);
  const times = (marks) => marks.map((mark) => ecg.marks[mark]).filter((ms) => ms != null);
  const [before, after] = [times(order.slice(0, at)).at(-1), times(order.slice(at + 1))[0]];
  const between =
    ((before ?? (after ?? 0) - 2 * ROOM_MS) + (after ?? (before ?? 0) + 2 * ROOM_MS)) / 2;
  place(ecg.marks[armed.place.split("@")[0]] ?? between);
}

/** The stretch of the median beat that shows one wave, or all of them. */
export function spanOf(marks, zoom = "beat") {
  const [onset, offset] = [marks.qrs_onset ?? -50, marks.qrs_offset ?? 50];
  const start = Math.min((marks.p_onset ?? 0) - 50, onset - 200);
  const stop = (marks.t_offset ?? 450) + 130;
  const spans = {
    p: [start - 40, onset + 6],
    qrs: [onset - 40, offset + 50],
    t: [offset + 10, stop + 40],
  };
  return spans[zoom] ?? [start, stop];
}

function shownLeads(median, wanted) {
  const names = median.leads.map((each) => each.name);
  if (names.includes(wanted)) return [wanted];
  if (wanted === VECTOR && median.magnitude === "VM") return ["X", "Y", "Z", "VM"];
  return names.filter((name) => median.magnitude !== "VM" || !["X", "Y", "Z"].includes(name));
}

function curves(median, names, picked, hovered) {
  const curve = (beat, name) => {
    const mv = draws.lead(beat, name);
    return { x: draws.times(beat, mv.length), y: mv };
  };
  const inFront = [picked, hovered].filter((name) => names.includes(name));
  const main = picked ?? names.at(-1);
  const singles = (picked || names.length > MOST_WITH_SINGLES ? [main] : names).map((name) => {
    const each = median.singles.map((beat) => curve(beat, name));
    const joined = (axis) => each.flatMap((one) => [...one[axis], NaN]); // One trace draws faster.
    return draws.line(joined("x"), joined("y"), `${leadStyle(name, names).color}26`, 1);
  });
  const one = (name) => {
    const { x, y } = curve(median, name);
    const isBold = inFront.length ? inFront.includes(name) : name === main;
    const { color, dash } = leadStyle(name, names);
    const line = isBold ? { color, width: 2.2 } : { color, dash, width: 1.2 };
    return draws.line(x, y, color, 1, { name, line, opacity: inFront.length && !isBold ? 0.3 : 1 });
  };
  return [...singles, ...names.map(one)];
}

function legend(names) {
  const text = [
    ...(names.length > 1 ? [] : [`<b>${draws.tinted(names[0], draws.INK)}</b>`]),
    ...state.overlays.map((name) => draws.tinted(`┆ ${name}`, overlayColor(name))),
  ].join("<br>");
  return draws.label(1, 1, text || " ", {
    xref: "paper",
    yref: "paper",
    xanchor: "right",
    yanchor: "top",
    align: "right",
  });
}

const upright = (ms, line) => ({ ...draws.band(ms, ms), type: "line", layer: "above", line });

const placed = (ecg, lead) => naming.marksOf(ecg, lead).filter((mark) => ecg.marks[mark] != null);

/** Dots on a lead's curve, at its own marks. */
function dots(ecg, name) {
  const own = placed(ecg, name);
  const ms = own.map((mark) => ecg.marks[mark]);
  const mv = ms.map((at) => draws.between(ecg.median, name, at, at)[0]);
  return draws.points(ms, mv, { color: own.map(naming.markColor), size: 8 });
}

function overlayLines({ otherMarks, overlays }) {
  return overlays.flatMap((name) =>
    Object.values(otherMarks[name] ?? {})
      .filter(({ ms }) => ms !== null)
      .map(({ ms }) => upright(ms, { color: overlayColor(name), width: 1.5, dash: "4px,3px" })),
  );
}

function draw({ ecg, medianLeads, zoom, visit, hoveredLead }) {
  const { median, marks } = ecg;
  if (!median) return plot.blank("There is no median beat.");
  const [names, lead] = [shownLeads(median, medianLeads), leadInUse(state)];
  const times = placed(ecg, lead).map((mark) => marks[mark]);
  // The axes stay put while marks move, unless one has left the frame.
  const key = [visit, zoom, names, ecg.window_ms].join();
  const isOutside = (ms) => ms < frame.x[0] || ms > frame.x[1];
  if (frame.key !== key || (zoom === "beat" && times.some(isOutside))) {
    const [start, stop] = spanOf(marks, zoom);
    const room = zoom === "beat" ? times.flatMap((ms) => [ms - ROOM_MS, ms + ROOM_MS]) : [];
    frame = { key, x: [Math.min(start, ...room), Math.max(stop, ...room)] };
  }
  const y = draws.padded(
    draws.extent(...names.map((name) => draws.between(median, name, ...frame.x))),
  );
  const spikes = draws.points(
    median.spikes_ms,
    median.spikes_ms.map(() => y[0]),
    { symbol: "triangle-up", size: 12, color: draws.LEAD_COLORS.X },
  );
  const dotted = names.filter((name) => names.length === 1 || [lead, hoveredLead].includes(name));
  const globals = (lead ? placed(ecg, null) : []).map((mark) =>
    upright(marks[mark], { color: draws.MUTED, width: 1, dash: "1px,3px" }),
  );
  const traces = curves(median, names, names.includes(lead) ? lead : null, hoveredLead);
  plot.draw([...traces, spikes, ...dotted.map((name) => dots(ecg, name))], {
    margin: { l: 42, r: names.length > 1 ? LABELS_PX : 10, t: TAG_ROOM_PX, b: 34 },
    xaxis: draws.titled("ms from the QRS peak", {
      range: [...frame.x],
      fixedrange: false,
      zeroline: false,
    }),
    yaxis: draws.titled("mV", { range: y, fixedrange: false }),
    annotations: [legend(names)],
    dragmode: "pan",
    uirevision: key,
    shapes: [...globals, ...overlayLines(state)],
  });
  labels.show(median, names, lead);
  const item = (mark, i) => ({
    key: mark,
    value: marks[mark],
    name: naming.markName(ecg, mark),
    tag: naming.markTag(ecg, mark),
    color: naming.markColor(mark),
    tier: i % 2,
    spread: marks.uncertainty_ms[mark],
    isManual: marks.set_by[mark] === "manual",
  });
  handles.show(
    naming
      .marksOf(ecg, lead)
      .map(item)
      .filter(({ value }) => value != null),
  );
}

/** A lead that is shown alone brings its own marks, if it has any. */
function showLeads(medianLeads) {
  const { ecg } = state;
  const isOwn = markableLeads(ecg).includes(medianLeads) && naming.hasOwnMarks(ecg, medianLeads);
  update({ medianLeads, markLead: isOwn ? medianLeads : null, selection: null, armed: null });
}

function drawTools({ ecg: { median }, medianLeads, zoom }) {
  const leads = [
    [VECTOR, median?.magnitude === "RMS" ? "All leads" : "X Y Z VM"],
    ...(median?.magnitude === "VM" ? [[SUPERIMPOSED, "All leads"]] : []),
    ...(median?.leads ?? []).map(({ name }) => [name, name]),
  ];
  fill(
    $("#median .tools"),
    h("h2", {}, "Median beat"),
    h("span.hint.full", {}, "Drag a mark, or click it and press ← →"),
    choice("Leads", leads, medianLeads, showLeads),
    segments(ZOOMS, zoom, (zoom) => update({ zoom })),
    h("span.full", {}, calipersButton()),
  );
}

function place(time_ms) {
  const mark = state.armed?.place;
  update({ armed: null });
  act({ do: "mark", mark, time_ms: Number(time_ms.toFixed(1)) });
}

function click(time_ms) {
  const { armed, hoveredLead, medianLeads, ecg } = state;
  if (armed?.place) place(time_ms);
  else if (hoveredLead && (medianLeads === SUPERIMPOSED || naming.hasOwnMarks(ecg, hoveredLead))) {
    toggleLead(hoveredLead);
  }
}

watch(
  null,
  ({ selection }) => [selection],
  ({ selection }) => selection?.mark || handles.blur(),
);
onGesture(plot, { click });
watch($("#median"), (s) => s.ecg && [s.ecg, s.medianLeads, s.zoom, s.calipers], drawTools);
watchPlot(
  plot.container,
  (s) =>
    s.ecg && [
      s.ecg,
      s.medianLeads,
      s.markLead,
      s.hoveredLead,
      s.zoom,
      s.overlays.length && s.otherMarks,
    ],
  draw,
);
