// The P, QRS and T loops in three planes and in space, their vectors, and the speed along them.

import { $, fill, h, segments } from "./dom.js";
import { fixed } from "./format.js";
import { markColor } from "./mark-names.js";
import { spanOf } from "./median.js";
import * as draws from "./plot.js";
import { state, update, watch, watchPlot } from "./state.js";

const XYZ = ["X", "Y", "Z"];
const WAVES = {
  p: ["P", "p_onset", "p_offset"],
  qrs: ["QRS", "qrs_onset", "qrs_offset"],
  t: ["T", "qrs_offset", "t_offset"],
};
const VECTORS = { qrs: "QRS", t: "T", svg: "Gradient" };
const UNITS = { area: "mv_ms", peak: "mv" };
// Title, then the lead and the caption of the horizontal and of the vertical axis.
const PLANES = [
  ["Frontal", "X", "right ← X → left", "Y", "feet ← Y → head"],
  ["Left sagittal", "Z", "front ← Z → back", "Y", "feet ← Y → head"],
  ["Transverse", "X", "right ← X → left", "Z", "front ← Z → back"],
];
const HALVES = [
  [0, 0.44],
  [0.56, 1],
];
const ARROWS_PER_LOOP = 5;
const SPEED_STEP_MS = 2;

const [planes, space, speed] = ["planes", "space", "speed"].map(
  (id) => new draws.Plot($(`#${id} .plot`)),
);
state.vectorKind = "area";

const perLead = (make) => Object.fromEntries(XYZ.map((name) => [name, make(name)]));
const length = ({ X, Y, Z }) => Math.hypot(X, Y, Z);

/** The loops that have both their marks, the vectors, and equal ranges that hold them, Y downward. */
function geometry({ ecg: { median, marks, values }, vectorKind: kind }) {
  const loops = Object.entries(WAVES)
    .filter(([, [, from, to]]) => marks[from] !== null && marks[to] !== null)
    .map(([wave, [name, from, to]]) => ({
      name,
      color: draws.WAVE_COLORS[wave],
      ...perLead((lead) => draws.between(median, lead, marks[from], marks[to])),
    }));
  const vectors = Object.entries(VECTORS)
    .map(([part, name]) => ({
      name,
      color: draws.WAVE_COLORS[part],
      ...perLead((lead) => values[`${part}_${kind}_${lead.toLowerCase()}_${UNITS[kind]}`]),
    }))
    .filter((vector) => vector.X != null);
  const [low, high] = draws.extent(...loops.flatMap((loop) => XYZ.map((lead) => loop[lead])));
  const longest = Math.max(...vectors.map(length), 0);
  const reach = Math.max(-low, high, kind === "peak" ? longest : 0, 0.1);
  const factor = kind === "peak" ? 1 : reach / longest; // Areas are not in mV: only their ratios show.
  const arrows = vectors.map((vector) => ({
    ...vector,
    ...perLead((lead) => [0, vector[lead] * factor]),
  }));
  const extents = perLead((lead) =>
    draws.extent(...[...loops, ...arrows].map((each) => each[lead])),
  );
  const half = 0.56 * Math.max(...Object.values(extents).map(([from, to]) => to - from), 0.2);
  const around = (lead) =>
    [-half, half].map((side) => side + (extents[lead][0] + extents[lead][1]) / 2);
  return { loops, arrows, ranges: { ...perLead(around), Y: around("Y").reverse() } };
}

function planeTraces({ loops, arrows }, across, up, axes) {
  const head = (color, size) => ({
    symbol: "arrow",
    angleref: "previous",
    color,
    size,
    opacity: 1,
    line: { width: 0 },
  });
  const loopTrace = (loop) => {
    const every = Math.ceil(loop.X.length / ARROWS_PER_LOOP);
    const sizes = Array.from(loop.X, (_, i) =>
      loop.name === "QRS" && i % every === every - 1 ? 10 : 0,
    );
    const marker = head(loop.color, sizes);
    const line = { color: loop.color, width: 1.8, backoff: 0 };
    return draws.points(loop[across], loop[up], marker, { mode: "lines+markers", line, ...axes });
  };
  const arrowTrace = (arrow) => ({
    ...draws.line(arrow[across], arrow[up], arrow.color),
    ...axes,
    mode: "lines+markers",
    line: { color: arrow.color, width: 1.5, dash: "5px,2px" },
    marker: head(arrow.color, [0, 11]),
  });
  return [...loops.map(loopTrace), ...arrows.map(arrowTrace)];
}

/** The legend, with the sizes of the vectors and the angle between QRS and T. */
function key() {
  const {
    ecg: { values },
    vectorKind: kind,
  } = state;
  const tinted = (part, text) => `<b>${draws.tinted(text, draws.WAVE_COLORS[part])}</b>`;
  const size = (part) => values[`${part}_${kind}_mag_${UNITS[kind]}`];
  const amount = (part) =>
    kind === "area" ? `${fixed(size(part), 1)} mV·ms` : `${fixed(size(part), 2)} mV`;
  const lines = [
    `Loops: ${Object.entries(WAVES)
      .map(([wave, [name]]) => tinted(wave, name))
      .join(", ")}`,
    "",
    `Dashed: ${kind} vectors`,
    ...Object.entries(VECTORS).map(([part, name]) => `${tinted(part, name)} ${amount(part)}`),
    `QRS–T angle ${fixed(values[`qrst_angle_${kind}_deg`])}°`,
    "",
    kind === "area" ? "Areas are drawn on a scale<br>of their own." : "",
  ];
  const place = {
    xref: "paper",
    yref: "paper",
    yanchor: "top",
    align: "left",
    font: { color: draws.INK, size: 12 },
  };
  return draws.label(HALVES[1][0], HALVES[0][1], lines.join("<br>"), place);
}

function drawPlanes() {
  const shape = geometry(state);
  const layout = { margin: { l: 46, r: 8, t: 24, b: 38 }, annotations: [key()], dragmode: "pan" };
  const traces = PLANES.flatMap(([title, across, below, up, beside], i) => {
    const n = i ? i + 1 : "";
    const frame = {
      constrain: "domain",
      fixedrange: false,
      showline: true,
      mirror: true,
      linecolor: draws.RULE,
    };
    const side = (text, lead, half, rest) =>
      draws.titled(text, {
        ...frame,
        domain: HALVES[half],
        range: [...shape.ranges[lead]],
        nticks: 6,
        ...rest,
      });
    layout[`xaxis${n}`] = side(below, across, i % 2, { anchor: `y${n}` });
    layout[`yaxis${n}`] = side(beside, up, i < 2 ? 1 : 0, {
      anchor: `x${n}`,
      scaleanchor: `x${n}`,
    });
    const place = {
      xref: `x${n} domain`,
      yref: `y${n} domain`,
      xanchor: "center",
      yanchor: "bottom",
    };
    layout.annotations.push(
      draws.label(0.5, 1, `<b>${title}</b>`, { ...place, font: { color: draws.INK, size: 12 } }),
    );
    return planeTraces(shape, across, up, { xaxis: `x${n}`, yaxis: `y${n}` });
  });
  planes.draw(traces, layout);
}

function drawSpace({ visit }) {
  const { loops, arrows, ranges } = geometry(state);
  // Seen from the front: the patient's left to the right, the back away, the feet down.
  const path = ({ X, Y, Z, color }, width) => ({
    ...draws.line(X, Z, color, width),
    z: Y,
    type: "scatter3d",
  });
  const arrow = (each) => ({
    ...path(each, 4),
    mode: "lines+markers+text",
    text: ["", each.name],
    textfont: { color: each.color, size: 12 },
    marker: { color: each.color, size: [0, 7], symbol: "diamond", opacity: 1 },
  });
  const side = (text, range) => ({ title: { text }, range, nticks: 5, showspikes: false });
  space.draw([...loops.map((loop) => path(loop, 6)), ...arrows.map(arrow)], {
    margin: { l: 0, r: 0, t: 0, b: 0 },
    scene: {
      xaxis: side("X (left)", ranges.X),
      yaxis: side("Z (back)", ranges.Z),
      zaxis: side("Y (feet)", ranges.Y),
      aspectmode: "cube",
      camera: { eye: { x: 0.95, y: -1.6, z: 0.8 }, center: { x: 0, y: 0, z: -0.2 } },
      dragmode: "turntable",
      hovermode: false,
    },
    uirevision: visit,
  });
}

function drawSpeed({ ecg: { median, marks } }) {
  const [x, y, z] = XYZ.map((name) => draws.lead(median, name));
  const lag = Math.max(Math.round(SPEED_STEP_MS / median.step_ms), 1);
  const stepMs = lag * median.step_ms;
  const moved = (_, i) =>
    Math.hypot(x[i + lag] - x[i], y[i + lag] - y[i], z[i + lag] - z[i]) / stepMs;
  const speeds = x.subarray(lag).map(moved);
  const time = draws.times(median, speeds.length).map((ms) => ms + stepMs / 2);
  const shapes = Object.values(WAVES)
    .filter(([, from, to]) => marks[from] !== null && marks[to] !== null)
    .map(([, from, to]) => draws.band(marks[from], marks[to], markColor(to), 0.12));
  speed.draw([draws.line(time, speeds, draws.INK, 1.5)], {
    margin: { l: 50, r: 10, t: 8, b: 36 },
    xaxis: draws.titled("ms from the QRS peak", { range: spanOf(marks), zeroline: false }),
    yaxis: draws.titled("mV/ms", { rangemode: "tozero" }),
    shapes,
  });
}

function drawTools({ vectorKind }) {
  fill(
    $("#planes .tools"),
    h("h2", {}, "Loops, in mV"),
    h("span.hint", {}, "Scroll to zoom"),
    segments(
      [
        ["area", "Area vectors"],
        ["peak", "Peak vectors"],
      ],
      vectorKind,
      (vectorKind) => update({ vectorKind }),
    ),
  );
}

const inputs = ({ ecg, vectorKind }) => ecg && [ecg, vectorKind];
watch($("#planes"), inputs, drawTools);
for (const [plot, draw] of [
  [planes, drawPlanes],
  [speed, drawSpeed],
  [space, drawSpace],
]) {
  watchPlot(plot.container, inputs, ({ ecg: { median } }) =>
    median?.magnitude === "VM"
      ? draw(state)
      : plot.blank("This needs a median beat in X, Y and Z."),
  );
}
