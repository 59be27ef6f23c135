// The median beat's marks, drawn at each of its beats on the ECG paper.

import { svg } from "./dom.js";
import { inLead, markColor } from "./mark-names.js";

const HALF_MM = 2.5;

export const MARK_CHOICES = [
  ["global", "Global marks"],
  ["own", "Leads' marks"],
  ["none", "No marks"],
];

/** They lie above the plot, so that moving a mark does not draw twelve leads again. */
export class PaperMarks {
  constructor(plot) {
    this.plot = plot;
    this.element = plot.layer.appendChild(svg("svg", { class: "paper-marks" }));
  }

  /** Each of `cells` is a lead's part of the paper: {name, span_ms, zeroMm, toMm(ms)}. */
  draw(ecg, cells, which) {
    if (!ecg.median || which === "none") return this.element.replaceChildren();
    const [x, y] = ["xaxis", "yaxis"].map((axis) => this.plot.scale(axis).toPixel);
    const ticks = (mark, { name, span_ms: [start, stop], zeroMm, toMm }) => {
      const at = ecg.marks[inLead(mark, which === "own" && name)];
      return (at == null ? [] : ecg.median.beat_times_ms)
        .filter((beat) => start <= beat + at && beat + at < stop)
        .map((beat) => `M${x(toMm(beat + at))} ${y(zeroMm - HALF_MM)}V${y(zeroMm + HALF_MM)}`);
    };
    const path = (mark) => {
      const d = cells.flatMap((cell) => ticks(mark, cell)).join("");
      return svg("path", { d, stroke: markColor(mark), "data-mark": mark });
    };
    this.element.replaceChildren(...Object.keys(ecg.mark_names).map(path));
  }
}
