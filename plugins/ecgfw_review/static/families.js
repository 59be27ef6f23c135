// The shape families of a long recording. One click gives all the beats of a family a class.

import { $, button, fill, h, segments, svg } from "./dom.js";
import { act } from "./editing.js";
import { count } from "./format.js";
import * as draws from "./plot.js";
import { state, update, watch } from "./state.js";
import { centre, whyNoTrack } from "./timeline.js";

const KINDS = ["N", "S", "V", "F", "Q"];
const HINT =
  "N is normal, S supraventricular, V ventricular, F fusion, and Q paced or unknown. " +
  "Beats that you call N enter every statistic.";
const [PX_PER_MV, STRIP_MS] = [32, 10_000];

/** A few beats on top of each other, with a row for each lead. All families have one scale. */
function picture({ leads, number }) {
  let floor = 0;
  const rows = leads.flatMap(({ name, examples }) => {
    const [low, high] = draws.extent(...examples, [-0.4, 0.6]);
    const zero = floor + high * PX_PER_MV;
    floor = zero - low * PX_PER_MV + 4;
    const points = (mv) => Array.from(mv, (value, i) => `${i},${zero - value * PX_PER_MV}`);
    const style = { fill: "none", stroke: draws.INK, opacity: 0.5 };
    return [
      ...examples.map((mv) => svg("polyline", { ...style, points: points(mv).join(" ") })),
      svg("text", { y: zero - 8, fill: draws.MUTED, "font-size": 11 }, name),
    ];
  });
  const size = { width: leads[0].examples[0].length, height: floor };
  return svg("svg", { ...size, role: "img", "aria-label": `Beats of family ${number}` }, ...rows);
}

function card(family, { beats, table }) {
  const times = () => beats.time_ms.filter((_, i) => table.family[i] === family.number);
  // As whole ms from one to the next, even the beats of two days fit into a request.
  const steps = () => Array.from(times(), Math.round).map((ms, i, all) => ms - (all[i - 1] ?? 0));
  const classify = (kind) => act({ do: "classify", kind, steps_ms: steps() });
  const kinds = Object.entries(family.kinds);
  const title = family.number ? `Family ${family.number}` : "Unsorted";
  const show = () => {
    update({ tab: "long" });
    centre(times()[0], STRIP_MS);
  };
  return h(
    "div.family",
    { role: "group", "aria-label": title },
    h("h3", {}, title, " ", button("Show", show, { title: "Go to its first beat" })),
    h("p.hint", {}, kinds.map(([kind, beats]) => `${count(beats)} ${kind}`).join(", ")),
    segments(
      [...KINDS.map((kind) => [kind, kind]), [null, "Auto"]],
      kinds.length === 1 ? kinds[0][0] : undefined,
      classify,
    ),
    picture(family),
  );
}

function draw({ track }) {
  const hint = track?.families.length ? HINT : "The chosen selectors find no families.";
  fill(
    $("#families .tools"),
    h("h2", {}, "Shape families"),
    h("span.hint", {}, track ? hint : whyNoTrack(state)),
  );
  fill(
    $("#families .scroll"),
    track?.families.map((family) => card(family, track)),
  );
}

watch($("#families"), ({ track, trackProblem }) => [track, trackProblem], draw);
