// The leads on ECG paper. The plot's units are millimetres.

import { Calipers, calipersButton } from "./calipers.js";
import { $, button, choice, fill, h, segments } from "./dom.js";
import { clock, sentence } from "./format.js";
import { MARK_CHOICES, PaperMarks } from "./paper-marks.js";
import { INK, Plot, asText, label, lead, line, points, quantile } from "./plot.js";
import { SHEET_MS, state, update, watch, watchPlot } from "./state.js";
import { isShown } from "./tabs.js";

const SHEET_MM = 250;
const [PULSE_S, BESIDE_PULSE_MM] = [0.2, 5]; // The calibration pulse, of 1 mV.
const RIGHT_MM = 2;
const LEAST_ROW_MM = { 4: 22, 7: 17, 12: 11 };
const STANDARD = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];
const COLUMNS = [
  [4, "3 × 4"],
  [2, "6 × 2"],
  [1, "12 × 1"],
];
const GAINS = [5, 10, 20].map((gain) => [gain, `${gain} mm/mV`]);
const SPEEDS = [25, 50].map((speed) => [speed, `${speed} mm/s`]);
const LEAST_PX_PER_MM = 3; // Closer than this, the fine lines must be fainter or they merge.

const plot = new Plot($("#paper .plot"));
const marks = new PaperMarks(plot);
new Calipers(plot, () => [1000 / state.speed, 1 / state.gain]);
Object.assign(state, { columns: 4, gain: 10, speed: 25, paperMarks: "global" });
let cells = []; // Where each lead lies on the paper that was last drawn.

/** Whether there are enough of the twelve leads for their usual arrangement. */
export const hasStandardLeads = (names) =>
  STANDARD.filter((name) => names.includes(name)).length >= 8;

export const toggleFiltered = () => update({ filtered: !state.filtered });

/** Into how many sheets a page of 10 s is cut: two at 50 mm/s. */
const halves = ({ speed }) => (isShown("paper") ? (speed * SHEET_MS) / 1000 / SHEET_MM : 1);

function sheets({ ecg }) {
  const lastMs = ecg.window_ms
    ? ecg.window_ms[1] - ecg.window_ms[0] - (ecg.pages - 1) * SHEET_MS
    : 0;
  const isLastEmpty = halves(state) > 1 && lastMs <= SHEET_MS / 2;
  return Math.max(ecg.pages * halves(state) - isLastEmpty, 1);
}

const sheetNumber = (s) =>
  Math.min(s.pageNumber * halves(s) + (halves(s) > 1 && s.half), sheets(s) - 1);

export function turnPage(by) {
  const sheet = Math.min(Math.max(sheetNumber(state) + by, 0), sheets(state) - 1);
  update({ pageNumber: Math.floor(sheet / halves(state)), half: sheet % halves(state) });
}

/** The buttons that turn the pages of a recording longer than one sheet. */
export function pager(state) {
  const [sheet, count, lengthMs] = [sheetNumber(state), sheets(state), SHEET_MS / halves(state)];
  if (count < 2) return null;
  const turn = (text, by, disabled, title) => button(text, () => turnPage(by), { disabled, title });
  return h(
    "span.pager",
    {},
    turn("‹", -1, sheet === 0, `Previous ${lengthMs / 1000} s (Page Up)`),
    `${clock(state.ecg.window_ms[0] + sheet * lengthMs)}`,
    turn("›", 1, sheet === count - 1, `Next ${lengthMs / 1000} s (Page Down)`),
  );
}

const recordedLeads = ({ raw }) => raw.leads.slice(0, -1).map((each) => each.name);

/** Arrange the recorded leads in rows. Short columns get a rhythm strip below them. */
function arrange(names, columns) {
  if (columns === 1 || !hasStandardLeads(names)) return names.map((name) => [name]);
  const height = STANDARD.length / columns;
  const row = (_, i) => STANDARD.filter((_name, n) => n % height === i);
  return [...Array.from({ length: height }, row), [names.includes("II") ? "II" : names[0]]];
}

function grid(lengthMm, pxPerMm) {
  return {
    range: [0, lengthMm],
    dtick: 5,
    gridcolor: "#f0b4b0",
    minor: {
      dtick: 1,
      showgrid: true,
      gridcolor: pxPerMm < LEAST_PX_PER_MM ? "#fdefed" : "#fbe4e2",
    },
    zeroline: false,
    showticklabels: false,
    constrain: "domain",
  };
}

function segment(signals, mv, { span_ms, zeroMm, toMm }, gain) {
  const [first, last] = span_ms.map((ms) => Math.round((ms - signals.start_ms) / signals.step_ms));
  const [part, middle] = [mv.subarray(first, last), quantile(mv, 0.5)];
  const x = part.map((_, i) => toMm(signals.start_ms + (first + i) * signals.step_ms));
  return line(
    x,
    part.map((value) => zeroMm + (value - middle) * gain),
    INK,
    1.05,
  );
}

function draw({ ecg, page, filtered, columns, gain, speed, visit }) {
  cells = [];
  if (!page) return plot.blank(ecg.pages ? "" : sentence(ecg.flags[0]));
  const signals = (filtered && page.filtered) || page.raw;
  const rows = arrange(recordedLeads(page), columns);
  const [pageMs, sheetMs] = [
    signals.leads[0].mv.length * signals.step_ms,
    SHEET_MS / halves(state),
  ];
  const half = sheetNumber(state) % halves(state);
  const startMs = signals.start_ms + half * sheetMs;
  const lengthMs = half < halves(state) - 1 ? Math.min(sheetMs, pageMs) : pageMs - half * sheetMs;
  const leftMm = PULSE_S * speed + BESIDE_PULSE_MM;
  const toMm = (ms) => leftMm + ((ms - startMs) * speed) / 1000;
  const widthMm = toMm(startMs + Math.max(lengthMs, sheetMs)) + RIGHT_MM;
  const { clientWidth, clientHeight } = plot.container;
  const leastMm = rows.length * (LEAST_ROW_MM[rows.length] ?? LEAST_ROW_MM[12]);
  const heightMm = Math.max((widthMm * clientHeight) / clientWidth, leastMm);
  const headroom = rows.length > 7 ? 0.5 : 0; // In rows, where they are low.
  const rowMm = heightMm / (rows.length + 0.25 + headroom);
  const [traces, annotations] = [[], []];
  rows.forEach((names, r) => {
    const zero = Math.round(heightMm - (r + 0.75 + headroom) * rowMm);
    const pulse = [0, 0, 1, 1, 0, 0].map((mv) => zero + mv * gain);
    const [rise, fall] = [-1, 1].map((side) => leftMm / 2 + (side * PULSE_S * speed) / 2);
    const corners = [rise - 1.5, rise, rise, fall, fall, fall + 1.5];
    if (gain < rowMm || r % 2) traces.push(line(corners, pulse, INK, 1.05)); // None may overlap.
    names.forEach((name, c) => {
      const span_ms = [c, c + 1].map((edge) => startMs + (edge * lengthMs) / names.length);
      const [mv, left] = [lead(signals, name), toMm(span_ms[0])];
      const text = `<b>${asText(name)}</b>${mv ? "" : " not used"}`;
      const font = { color: INK, size: 12 };
      annotations.push(label(left, zero + Math.min(rowMm * 0.35, 10), text, { font }));
      if (c) traces.push(line([left, left], [zero - 2.5, zero + 2.5], INK, 1.5));
      if (!mv) return;
      cells.push({ name, span_ms, zeroMm: zero, toMm });
      traces.push(segment(signals, mv, cells.at(-1), gain));
    });
  });
  const spikes = page.spikes_ms.filter((ms) => ms >= startMs).map(toMm);
  traces.push(
    points(
      spikes,
      spikes.map(() => 2),
      { symbol: "triangle-up", color: INK },
    ),
  );
  plot.draw(traces, {
    margin: { l: 0, r: 0, t: 0, b: 0 },
    plot_bgcolor: "#fffafa",
    xaxis: grid(widthMm, clientHeight / heightMm),
    yaxis: { ...grid(heightMm, clientHeight / heightMm), scaleanchor: "x" },
    dragmode: "pan",
    uirevision: `${visit} ${heightMm}`,
    annotations,
  });
}

function drawTools({ page, filtered, columns, gain, speed, paperMarks }) {
  const kinds = [
    [false, "Raw"],
    [true, "Filtered"],
  ].slice(0, page && !page.filtered ? 1 : 2);
  fill(
    $("#paper .tools"),
    h("h2.full", {}, "ECG"),
    segments(kinds, filtered && kinds.length > 1, (filtered) => update({ filtered })),
    (!page || hasStandardLeads(recordedLeads(page))) &&
      choice("Arrangement", COLUMNS, columns, (columns) => update({ columns })),
    choice("Gain", GAINS, gain, (gain) => update({ gain })),
    choice("Speed", SPEEDS, speed, (speed) => update({ speed })),
    choice("Marks on the paper", MARK_CHOICES, paperMarks, (paperMarks) => update({ paperMarks })),
    calipersButton(),
    h("span.hint", {}, page?.spikes_ms.length > 0 && "▲ pacing spike"),
    pager(state),
  );
}

const inputs = (s) =>
  s.ecg && [s.visit, s.ecg.pages || s.ecg, s.page, s.filtered, s.columns, s.gain, s.speed, s.half];
const drawMarks = () => cells.length && marks.draw(state.ecg, cells, state.paperMarks);
watch($("#paper"), (s) => s.ecg && [...inputs(s), s.paperMarks, s.calipers], drawTools);
watchPlot(plot.container, inputs, draw);
watchPlot(plot.container, (s) => s.ecg && [s.ecg, s.paperMarks], drawMarks);
plot.onMove.push(drawMarks);
