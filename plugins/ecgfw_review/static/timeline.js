// The stretch of a long recording that is in view, and what its plots share.

import { firstFrom, selectBeat } from "./beat-tools.js";
import { clock } from "./format.js";
import * as draws from "./plot.js";
import { state, update, watch } from "./state.js";

const FIRST_VIEW_MS = 10_000;
const NARROWEST_MS = 500;
const TICK_STEPS_S = [
  0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200,
];
const MOST_TICKS = 13;
const MOST_SQUARES = 300;

/** Show a stretch, moved inside the recording if need be. */
export function setView(start, stop) {
  const { duration_ms } = state.ecg;
  const span = Math.min(Math.max(stop - start, NARROWEST_MS), duration_ms);
  const first = Math.min(Math.max((start + stop - span) / 2, 0), duration_ms - span);
  update({ view_ms: [first, first + span] });
}

const viewSpan = () => state.view_ms[1] - state.view_ms[0];

export const viewMiddle = () => state.view_ms[0] + viewSpan() / 2;

export const centre = (ms, span = viewSpan()) => setView(ms - span / 2, ms + span / 2);

export const zoom = (factor) => centre(viewMiddle(), viewSpan() * factor);

export const pan = (screens) => centre(viewMiddle() + screens * viewSpan());

/** Select the next, or previous, beat whose values do not fit those of its neighbours. */
export function jumpToDoubt(by) {
  const { track, selection, view_ms } = state;
  const times = Object.keys(track.doubts).map((index) => track.beats.time_ms[index]);
  const isInView = selection?.beat_ms >= view_ms[0] && selection.beat_ms <= view_ms[1];
  const from = isInView ? selection.beat_ms : view_ms[by > 0 ? 0 : 1];
  const found = by > 0 ? times.find((ms) => ms > from) : times.findLast((ms) => ms < from);
  if (found === undefined) {
    return update({
      notice: { text: `There is no ${by > 0 ? "later" : "earlier"} inconsistency.` },
    });
  }
  centre(found, Math.min(viewSpan(), FIRST_VIEW_MS));
  selectBeat(found);
}

/** A time axis in ms, with clock times that reach one screen beyond either end. */
export function timeAxis([start, stop], options) {
  const span = stop - start;
  const step =
    1000 * (TICK_STEPS_S.find((s) => span / s / 1000 < MOST_TICKS) ?? TICK_STEPS_S.at(-1));
  const first = Math.max(Math.floor((start - span) / step), 0);
  const tickvals = Array.from(
    { length: Math.ceil((3 * span) / step) },
    (_, i) => (first + i) * step,
  );
  const ticktext = tickvals.map((ms) => clock(ms, step < 1000 ? 1 : 0));
  return draws.axis({ range: [start, stop], tickvals, ticktext, zeroline: false, ...options });
}

/** The indices of the beats from one time to another. */
export function indices(beats, start, stop) {
  const first = firstFrom(beats, start);
  return Array.from({ length: firstFrom(beats, stop) - first }, (_, i) => first + i);
}

/** Keep no more beats than can be told apart as markers. */
export function thinned(beats, which) {
  const gap = (beats.time_ms[which.at(-1)] - beats.time_ms[which[0]]) / MOST_SQUARES;
  let last = -Infinity;
  return which.filter((i) => beats.time_ms[i] - last >= gap && ((last = beats.time_ms[i]), true));
}

/** The heart-rate axis with its band, and a yellow square on each inconsistent beat. */
export function heartRate({ beats, table, doubts, band_bpm }, which, yaxis) {
  const [low, high] = [0.01, 0.99].map((share) => draws.quantile(table.hr_bpm, share));
  const range = draws.padded([Math.min(low, band_bpm[0]), Math.max(high, band_bpm[1])], 0.15);
  const clamped = (i) => Math.min(Math.max(table.hr_bpm[i] || range[0], range[0]), range[1]);
  const doubtful = thinned(
    beats,
    which.filter((i) => i in doubts),
  );
  const square = {
    symbol: "square",
    size: 7,
    color: draws.ORANGE,
    line: { color: draws.INK, width: 1 },
  };
  const across = { xref: "paper", x0: 0, x1: 1, yref: yaxis, y0: band_bpm[0], y1: band_bpm[1] };
  return {
    range,
    band: { ...draws.band(0, 1, draws.BLUE, 0.13), ...across },
    squares: draws.points(
      doubtful.map((i) => beats.time_ms[i]),
      doubtful.map(clamped),
      square,
      { yaxis },
    ),
  };
}

export function whyNoTrack({ trackProblem }) {
  return trackProblem ?? "Measuring every beat…";
}

watch(
  null,
  ({ track, view_ms }) => track && !view_ms && [track],
  ({ ecg }) => {
    const start = ecg.window_ms?.[0] ?? 0;
    setView(start, start + FIRST_VIEW_MS);
  },
);
