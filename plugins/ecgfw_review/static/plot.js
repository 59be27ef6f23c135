// What all plots share: colours, the way they are drawn, and their coordinates.

import { h } from "./dom.js";
import COLORS from "./palette.js"; // The server writes it, from the colours of ecgfw's figures.

export const { INK, MUTED, FAINT, GRID: RULE, SERIES_COLOURS: SERIES_COLORS } = COLORS;
export const [BLUE, VERMILION, GREEN, PURPLE, ORANGE] = SERIES_COLORS;
const [X, Y, Z] = COLORS.LEAD_COLOURS;
export const LEAD_COLORS = { X, Y, Z };
export const WAVE_COLORS = { ...COLORS.WAVE_COLOURS, svg: INK };
export const LABEL_COLORS = COLORS.BEAT_COLOURS;

for (const name of ["INK", "MUTED", "GOOD", "WARNING", "BAD"]) {
  document.documentElement.style.setProperty(`--${name.toLowerCase()}`, COLORS[name]);
}
document.documentElement.style.setProperty("--blue", BLUE);
document.documentElement.style.setProperty("--orange", ORANGE);

const CONFIG = { displayModeBar: false, scrollZoom: true, showTips: false, doubleClick: false };
const AXIS = { gridcolor: RULE, zerolinecolor: FAINT, fixedrange: true };
export const BARE_AXIS = { visible: false, fixedrange: true };

/** Plotly reads tags in labels, so text from a file must pass through this. */
export const asText = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

export const tinted = (text, color) => `<span style="color:${color}">${asText(text)}</span>`;

export const axis = (options = {}) => ({ ...AXIS, ...options });

export const titled = (text, options) => axis({ title: { text, standoff: 4 }, ...options });

export function line(x, y, color, width = 1.3, options = {}) {
  return { x, y, mode: "lines", line: { color, width }, hoverinfo: "skip", ...options };
}

export function points(x, y, marker, options = {}) {
  return { x, y, mode: "markers", marker, hoverinfo: "skip", ...options };
}

export function label(x, y, text, options = {}) {
  return { x, y, text, showarrow: false, xanchor: "left", ...options };
}

/** A shaded stretch of the x axis. */
export function band(x0, x1, fillcolor, opacity) {
  const height = { yref: "paper", y0: 0, y1: 1 };
  return {
    type: "rect",
    layer: "below",
    x0,
    x1,
    ...height,
    fillcolor,
    opacity,
    line: { width: 0 },
  };
}

/** The time of each sample of a set of traces from the server, in ms divided by `unit`. */
export function times({ start_ms, step_ms }, length, unit = 1) {
  return Float64Array.from({ length }, (_, i) => (start_ms + i * step_ms) / unit);
}

export const lead = (signals, name) => signals.leads.find((each) => each.name === name)?.mv;

/** The samples of a lead from one time to another. */
export function between(signals, name, start, stop) {
  const index = (ms) => Math.max(Math.round((ms - signals.start_ms) / signals.step_ms), 0);
  return lead(signals, name).subarray(index(start), index(stop) + 1);
}

/** The lowest and the highest of the finite values of some arrays, zero included. */
export function extent(...arrays) {
  let [low, high] = [0, 0];
  for (const values of arrays) {
    for (const value of values) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return [low, high];
}

export function quantile(values, share) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  return sorted.length ? sorted[Math.round(share * (sorted.length - 1))] : 0;
}

export function padded([low, high], share = 0.06) {
  const margin = share * (high - low) || 0.5;
  return [low - margin, high + margin];
}

/** A plot in a container, with a layer of ordinary elements above it. */
export class Plot {
  #drawn; // The latest traces and layout, from before any pan or zoom.
  #resets = 0;

  constructor(container) {
    this.container = container;
    this.graph = h("div.graph");
    this.layer = h("div.layer");
    this.message = h("p.empty");
    /** Called with `true` during a pan or zoom, and with `false` after it and after drawing. */
    this.onMove = [];
    container.append(this.graph, this.layer, this.message);
  }

  draw(traces, layout) {
    const isFirst = !this.#drawn;
    this.#drawn = [traces, structuredClone(layout)];
    this.container.classList.remove("blank");
    const common = {
      width: this.container.clientWidth,
      height: this.container.clientHeight,
      font: { family: getComputedStyle(this.container).fontFamily, size: 11, color: MUTED },
      showlegend: false,
      hovermode: false,
      dragmode: false,
    };
    const uirevision = layout.uirevision && `${layout.uirevision} ${this.#resets}`;
    Plotly.react(this.graph, traces, { ...common, ...layout, uirevision }, CONFIG);
    const moved = (isMoving) => this.onMove.forEach((listener) => listener(isMoving));
    if (isFirst) {
      this.graph.on("plotly_relayouting", () => moved(true));
      this.graph.on("plotly_relayout", () => moved(false));
      this.graph.on("plotly_doubleclick", () => setTimeout(() => this.#reset()));
    }
    moved(false);
  }

  /** Plotly's own reset would return to the axes of the first ECG that it drew. */
  #reset() {
    this.#resets++;
    this.draw(...this.#drawn);
  }

  /** Show why there is nothing to draw. */
  blank(text) {
    this.container.classList.add("blank");
    this.message.textContent = text;
  }

  /** Convert between values on an axis, such as "xaxis", and pixels from the top left. */
  scale(name) {
    const { range, _offset: offset, _length: length } = this.graph._fullLayout[name];
    const [first, last] = name.startsWith("x") ? range : [range[1], range[0]];
    return {
      range,
      offset,
      length,
      toPixel: (value) => offset + ((value - first) / (last - first)) * length,
      toValue: (pixel) => first + ((pixel - offset) / length) * (last - first),
    };
  }

  /** The value on an axis under the pointer, kept inside the axis. */
  valueAt(event, name = "xaxis") {
    const box = this.container.getBoundingClientRect();
    const { offset, length, toValue } = this.scale(name);
    const pixel = name.startsWith("x") ? event.clientX - box.left : event.clientY - box.top;
    return toValue(Math.min(Math.max(pixel, offset), offset + length));
  }
}
