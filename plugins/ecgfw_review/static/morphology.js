// The median beat in each lead, on one scale, with its own marks and its named waves.

import { $ } from "./dom.js";
import { fixed } from "./format.js";
import { markColor } from "./mark-names.js";
import { spanOf } from "./median.js";
import { hasStandardLeads } from "./paper.js";
import * as draws from "./plot.js";
import { watchPlot } from "./state.js";

const GRID = [
  ["I", "aVR", "V1", "V4"],
  ["II", "aVL", "V2", "V5"],
  ["III", "aVF", "V3", "V6"],
  ["X", "Y", "Z", "VM"],
];
// What is labelled, with the middle of its columns' names. X, Y, Z and VM have no named waves.
const NAMED_WAVES = { Q: "q_wave", R: "r_wave", S: "s_wave", "R′": "r2_wave", "S′": "s2_wave" };
const EXTREMES = { max: "r", min: "s" };
const COLOURED_AS = { J: "qrs_offset", T: "t_peak" };
const INTERVALS = ["P", "PR", "QRS", "QT"];
const MARKS = ["p_onset", "p_offset", "qrs_onset", "qrs_offset", "t_offset"];
const TALL_MV = 0.5;
const CELL_SHARE = 0.94;
const CAPTION_SHARE = 0.11;

const plot = new draws.Plot($("#morphology .plot"));

function arrange(names) {
  const standard = GRID.flat();
  const others = names.filter((name) => !standard.includes(name));
  const isStandard = hasStandardLeads(names);
  const loose = isStandard ? others : names;
  const rows = isStandard ? GRID.map((row) => row.map((name) => names.includes(name) && name)) : [];
  for (let i = 0; i < loose.length; i += 4) rows.push(loose.slice(i, i + 4));
  return rows.filter((row) => row.some(Boolean));
}

/** The waves and the J point of a lead, where the measures gave them. */
function measured(name, { values, marks }) {
  const value = (ending) => values[`${name.toLowerCase()}_${ending}`] ?? NaN;
  const waves = Number.isNaN(value("q_wave_mv")) ? EXTREMES : NAMED_WAVES;
  return Object.entries({ ...waves, J: "j", T: "t" })
    .map(([point, key]) => {
      const ms = point === "J" ? marks.qrs_offset : marks.qrs_onset + value(`${key}_time_ms`);
      const color = markColor(COLOURED_AS[point] ?? "qrs_onset");
      return { point, ms, mv: value(`${key}_mv`), color };
    })
    .filter(({ ms, mv }) => Number.isFinite(ms + mv));
}

/** A lead's own marks, or the global ones if no annotator marks that lead. */
function boundsOf(name, marks) {
  const hasOwn = MARKS.some((mark) => `${mark}@${name}` in marks);
  return MARKS.map((mark) => [mark, marks[hasOwn ? `${mark}@${name}` : mark]]).filter(([, ms]) =>
    Number.isFinite(ms),
  );
}

function intervalsOf(name, values) {
  return INTERVALS.map((each) => [each, values[`${name}_${each}_ms`.toLowerCase()]])
    .filter(([, ms]) => Number.isFinite(ms))
    .map(([each, ms]) => `${each} ${fixed(ms, 0)}`);
}

/** A name goes beyond a small peak, and beside a tall one, where the captions are in the way. */
function besideItsPeak({ point, mv }) {
  const height = Math.abs(mv) > TALL_MV ? "middle" : mv > 0 ? "top" : "bottom";
  return `${height} ${point === "Q" ? "left" : "right"}`;
}

function draw({ ecg }) {
  const { median, marks } = ecg;
  if (!median) return plot.blank("This needs a median beat.");
  const rows = arrange(median.leads.map((each) => each.name));
  const [start, stop] = spanOf(marks);
  const part = (name) => draws.between(median, name, start, stop);
  const extents = rows.map((row) => draws.extent(...row.filter(Boolean).map(part)));
  const caption = CAPTION_SHARE * extents.reduce((sum, [low, high]) => sum + high - low, 0.1);
  const [traces, annotations] = [[], []];
  let top = 0;
  rows.forEach((row, r) => {
    const [low, high] = extents[r];
    const zero = top - caption - high;
    row.forEach((name, c) => {
      if (!name) return;
      const x = (ms) => c + (CELL_SHARE * (ms - start)) / (stop - start);
      const [mv, found] = [draws.lead(median, name), measured(name, ecg)];
      const time = draws.times(median, mv.length);
      const inside = (_, i) => time[i] >= start && time[i] <= stop;
      const upright = ([mark, ms]) =>
        draws.line([x(ms), x(ms)], [zero + low, zero + high], `${markColor(mark)}55`, 1);
      const height = ({ ms }) => zero + mv[Math.round((ms - median.start_ms) / median.step_ms)];
      const named = ({ point }) => point in NAMED_WAVES || point === "T";
      traces.push(
        draws.line([x(start), x(stop)], [zero, zero], draws.FAINT, 1),
        ...boundsOf(name, marks).map(upright),
        draws.line(
          time.filter(inside).map(x),
          mv.filter(inside).map((v) => v + zero),
          draws.INK,
          1.4,
        ),
        {
          ...draws.points(
            found.map((each) => x(each.ms)),
            found.map(height),
            { color: found.map(({ color }) => color), size: 6 },
          ),
          mode: "markers+text",
          text: found.map((each) => (named(each) ? each.point : "")),
          textposition: found.map(besideItsPeak),
          textfont: { color: found.map(({ color }) => color), size: 10 },
        },
      );
      const sizes = found.map(
        ({ point, mv, color }) => `${draws.tinted(point, color)} ${fixed(mv, 2)}`,
      );
      const lines = [[`<b>${draws.asText(name)}</b>`, ...sizes], intervalsOf(name, ecg.values)];
      const text = lines.map((line) => line.join("  ")).join("<br>");
      const style = { font: { color: draws.INK, size: 11 }, align: "left", yanchor: "top" };
      annotations.push(draws.label(c, top - 0.1 * caption, text, style));
    });
    top = zero + low;
  });
  plot.draw(traces, {
    margin: { l: 14, r: 0, t: 0, b: 10 },
    xaxis: { ...draws.BARE_AXIS, range: [0, Math.max(...rows.map((row) => row.length))] },
    yaxis: { ...draws.BARE_AXIS, range: [top - 0.1 * caption, 0] },
    annotations,
  });
}

watchPlot(plot.container, ({ ecg }) => ecg && [ecg], draw);
