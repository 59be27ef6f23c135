// X, Y, Z and VM with every beat's label, and the table of beats.

import * as tools from "./beat-tools.js";
import { $, button, fill, h, table } from "./dom.js";
import { fixed, labelWords, sentence } from "./format.js";
import { onGesture } from "./gestures.js";
import { pager } from "./paper.js";
import * as draws from "./plot.js";
import { SHEET_MS, state, watch, watchPlot } from "./state.js";

const BEAT_SPAN_S = [-0.12, 0.2];
const PAPER_MARGINS = [10 / 262, 2 / 262]; // As shares of the width, so that the beats line up.

const plot = new draws.Plot($("#strip .plot"));

function stack(signals) {
  const names = signals.leads.map((each) => each.name).slice(0, -1);
  const shown = [
    ...(signals.magnitude === "VM" ? ["X", "Y", "Z"] : names.slice(0, 3)),
    signals.magnitude,
  ];
  const extents = shown.map((name) => draws.extent(draws.lead(signals, name)));
  const gap = 0.08 * Math.max(...extents.map(([low, high]) => high - low), 0.1);
  let floor = 0;
  const rows = shown.map((name, i) => {
    const [low, high] = extents[i];
    const zero = floor - gap - high;
    floor = zero + Math.min(low, -gap);
    return { name, zero, mv: draws.lead(signals, name) };
  });
  return { rows, floor: floor - gap };
}

function draw({ ecg: { beats, pages }, page }) {
  if (!page) return plot.blank(pages ? "" : "There are no beats to show.");
  const signals = page.filtered ?? page.raw;
  const { rows, floor } = stack(signals);
  const x = draws.times(signals, rows[0].mv.length, 1000);
  const traces = rows.map(({ zero, mv }) =>
    draws.line(
      x,
      mv.map((v) => v + zero),
      draws.INK,
      1.1,
    ),
  );
  const annotations = rows.map(({ name, zero }) =>
    draws.label(0, zero, `<b>${draws.asText(name.slice(0, 4))}</b>`, {
      xref: "paper",
      xanchor: "right",
      font: { color: draws.INK },
    }),
  );
  const shapes = [];
  beats.time_ms.forEach((ms, i) => {
    if (tools.isUsed(beats, i) || ms < x[0] * 1000 || ms > x.at(-1) * 1000) return;
    const [start, stop] = BEAT_SPAN_S.map((s) => ms / 1000 + s);
    shapes.push(draws.band(start, stop, tools.beatColor(beats, i), 0.14));
    const look = { yref: "paper", yanchor: "top", textangle: -90, xanchor: "right", borderpad: 0 };
    const font = { color: draws.INK };
    annotations.push(draws.label(start, 1, labelWords(beats.labels[i]), { ...look, font }));
  });
  const [l, r] = PAPER_MARGINS.map((share) => share * plot.container.clientWidth);
  plot.draw(traces, {
    margin: { l: Math.max(l, 28), r, t: 24, b: 20 },
    xaxis: draws.axis({
      range: [x[0], Math.max(x.at(-1), x[0] + SHEET_MS / 1000)],
      dtick: 1,
      ticksuffix: " s",
    }),
    yaxis: { ...draws.BARE_AXIS, range: [floor, 0] },
    shapes,
    annotations,
  });
}

function drawTags({ ecg: { beats }, page }) {
  if (!page) return;
  const { toPixel, range } = plot.scale("xaxis");
  const selected = tools.selectedIndex(beats);
  const tag = (ms, i) => {
    if (ms / 1000 < range[0] || ms / 1000 > range[1]) return null;
    const title = [labelWords(beats.labels[i]), beats.reasons[i]].filter(Boolean).join(": ");
    return button(i + 1, () => tools.selectBeat(ms), {
      class: `beat ${beats.labels[i]}`,
      style: `left: ${toPixel(ms / 1000)}px; --color: ${tools.beatColor(beats, i)}`,
      title,
      "aria-label": `Beat ${i + 1}, ${title}`,
      "aria-pressed": i === selected,
    });
  };
  fill(plot.layer, beats.time_ms.map(tag));
}

function drawTools({ ecg: { beats }, tab }) {
  const index = tools.selectedIndex(beats);
  const used = beats.labels.filter((label) => label === beats.averaged).length;
  const reason = beats.reasons[index];
  const hint = `${used} of ${beats.labels.length} in the median. Click one to change that.`;
  fill(
    $("#strip .tools"),
    index < 0
      ? [h("h2", {}, "Beats"), h("span.hint", {}, beats.labels.length > 0 && hint)]
      : [
          h("h2", {}, `Beat ${index + 1}`),
          tools.labelChip(beats, index),
          h("span.hint", { title: reason }, reason),
          tools.beatButtons(beats, index),
        ],
    tools.insertButton(),
    tab === "beats" && pager(state),
  );
}

function drawTable({ ecg: { beats } }) {
  const selected = tools.selectedIndex(beats);
  const row = (ms, i) =>
    h(
      "tr",
      { "aria-selected": i === selected, onclick: () => tools.selectBeat(ms) },
      h("td.number", {}, i + 1),
      h("td.number", {}, fixed(ms / 1000, 3)),
      h("td.number", {}, fixed(ms - beats.time_ms[i - 1])),
      h("td", {}, tools.labelChip(beats, i)),
      h("td.wide", {}, sentence(beats.reasons[i])),
      h("td.actions", {}, tools.beatButtons(beats, i)),
    );
  const headings = ["Beat", "Time, s", "RR, ms", "Label", "Why", ""];
  fill($("#beats .scroll"), table(headings, beats.time_ms.map(row)));
  $('#beats [aria-selected="true"]')?.scrollIntoView({ block: "nearest" });
}

onGesture(plot, { click: (s) => tools.clickAt(s * 1000) });
const drawn = ({ ecg, page }) => ecg && [page, ecg.pages, JSON.stringify(ecg.beats)];
watchPlot(plot.container, drawn, draw);
watchPlot(plot.container, (s) => s.ecg && [...drawn(s), s.selection], drawTags);
watch($("#strip"), (s) => s.ecg && [s.ecg, s.selection, s.armed, s.tab, s.pageNumber], drawTools);
watch($("#beats"), (s) => s.ecg && [s.ecg, s.selection], drawTable);
