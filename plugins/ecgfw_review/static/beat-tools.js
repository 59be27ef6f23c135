// Choosing a beat and acting on it, in the strip and in the long recording alike.

import { button, h } from "./dom.js";
import { act } from "./editing.js";
import { labelWords } from "./format.js";
import { LABEL_COLORS } from "./plot.js";
import { SHEET_MS, state, update } from "./state.js";

const SAME_BEAT_MS = 100;

const beatsInView = () => (state.tab === "long" ? state.track : state.ecg)?.beats;

export const isUsed = (beats, index) => beats.labels[index] === beats.averaged;

export const beatColor = (beats, index) => LABEL_COLORS[beats.labels[index]];

/** The index of the first beat at or after a time. */
export function firstFrom({ time_ms }, ms) {
  let [low, high] = [0, time_ms.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (time_ms[middle] < ms) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index of the beat nearest to a time, or −1 if none is within reach. */
export function nearest(beats, ms, reachMs = Infinity) {
  const distance = (index) => Math.abs((beats.time_ms[index] ?? Infinity) - ms);
  const after = firstFrom(beats, ms);
  const index = distance(after - 1) <= distance(after) ? after - 1 : after;
  return distance(index) < reachMs ? index : -1;
}

export function selectedIndex(beats = beatsInView()) {
  const ms = state.selection?.beat_ms;
  return beats && ms !== undefined ? nearest(beats, ms, SAME_BEAT_MS) : -1;
}

/** Select a beat, and bring it into view. */
export function selectBeat(beat_ms) {
  if (beat_ms === undefined) return;
  const { tab, view_ms, ecg } = state;
  const changes = { selection: { beat_ms } };
  if (tab !== "long") {
    const sheet = Math.floor((beat_ms - ecg.window_ms[0]) / SHEET_MS);
    changes.pageNumber = Math.min(sheet, ecg.pages - 1);
  } else if (beat_ms < view_ms[0] || beat_ms > view_ms[1]) {
    const half = (view_ms[1] - view_ms[0]) / 2;
    changes.view_ms = [beat_ms - half, beat_ms + half];
  }
  update(changes);
}

export function selectNeighbour(by) {
  const [beats, index] = [beatsInView(), selectedIndex()];
  if (!beats) return;
  const start = state.tab === "long" ? firstFrom(beats, state.view_ms[0]) : 0;
  selectBeat(beats.time_ms[index < 0 ? start : index + by]);
}

/** Do what a click at a time means now: insert a beat, or select the nearest. */
export async function clickAt(time_ms) {
  const beats = beatsInView();
  if (!state.armed?.insert) return selectBeat(beats.time_ms[nearest(beats, time_ms)]);
  update({ armed: null });
  if (await act({ do: "insert", time_ms })) update({ selection: { beat_ms: time_ms } });
}

export async function actOnBeat(what, index = selectedIndex()) {
  if (index < 0) return;
  const [beats, { track }] = [beatsInView(), state];
  const isSaved = await act({ do: what, time_ms: beats.time_ms[index] });
  const label = { exclude: "excluded", include: beats.averaged }[what];
  if (!isSaved || !label || beats !== track?.beats || state.track !== track) return;
  // A long recording takes a moment to be measured again, but this label is certain already.
  const [labels, reasons] = [beats.labels.with(index, label), beats.reasons.with(index, "")];
  update({ track: { ...track, beats: { ...beats, labels, reasons } } });
}

export function toggleBeat(index = selectedIndex()) {
  if (index >= 0) actOnBeat(isUsed(beatsInView(), index) ? "exclude" : "include", index);
}

export const toggleInserting = () =>
  update({ armed: state.armed?.insert ? null : { insert: true } });

export function insertButton() {
  const isArmed = Boolean(state.armed?.insert);
  const attributes = { "aria-pressed": isArmed, title: "Then click on its QRS (B)" };
  return button(isArmed ? "Click on the QRS" : "Insert beat", toggleInserting, attributes);
}

export const labelChip = (beats, index) =>
  h("span.chip", { style: `--color: ${beatColor(beats, index)}` }, labelWords(beats.labels[index]));

export function beatButtons(beats, index) {
  const isChosen = beats.reasons[index].endsWith("in review");
  const toggle = isUsed(beats, index) ? "Exclude" : "Include";
  return [
    button(toggle, () => toggleBeat(index), { title: `${toggle} this beat (X)` }),
    button("Delete", () => actOnBeat("delete", index), { title: "It is no beat (Delete)" }),
    isChosen &&
      button("Auto", () => actOnBeat("automatic", index), { title: "Leave it to the selectors" }),
  ];
}
