// Coverage and free units over the last hours. Dragging along it goes back in time.

import { byId, h, patch, rem, runs, svg } from "../dom.js";
import { clock, preciseClock, standard } from "../format.js";
import { scrubBy, scrubTo } from "../history.js";
import { isPast, store } from "../store.js";

const SPANS_H = [1, 6, 24];
const TICKS_S = [10, 60, 300, 900, 1800, 3600, 7200, 14400];

const span = () => [store.timeline.from, store.timeline.to].map(Date.parse);

/** The chart's box in pixels. */
function plot() {
  const { width, height } = byId("chart")?.getBoundingClientRect() ?? { width: 0, height: 0 };
  const unit = rem();
  return {
    left: 2.9 * unit,
    right: width - 1.5 * unit,
    top: 0.5 * unit,
    bottom: height - 1.45 * unit,
    unit,
  };
}

export function drawTimeline() {
  const choice = (label, isOn, ...command) =>
    h("button", { ...runs(...command), "aria-pressed": String(isOn) }, label);
  const series = {
    once: `Within ${standard("r1")}`,
    twice: "Twice",
    free: "Free units",
    move: "Move",
    late: "Late call",
  };
  const hasChart = byId("chart") && store.timeline?.samples.length;
  const [from, to] = hasChart ? span() : [0, 0];
  const slider = {
    id: "chart",
    role: "slider",
    tabindex: 0,
    "aria-label": "Time shown",
    "aria-valuemin": from,
    "aria-valuemax": to,
    "aria-valuenow": store.pastTime ?? to,
    "aria-valuetext": isPast() ? preciseClock(store.pastTime) : "live",
  };
  patch(
    byId("timeline"),
    h(
      "header",
      h(
        "ul",
        Object.entries(series).map(([key, name]) => h("li", h("i", { class: key }), name)),
      ),
      store.historyError &&
        h("span.flag.bad", { title: store.historyError }, "history unavailable"),
      h(
        "div.choices",
        SPANS_H.map((hours) => choice(`${hours} h`, hours === store.hours, "hours", hours)),
      ),
      h("div.choices", choice("Live", !isPast(), "goLive")),
    ),
    svg("svg", slider, hasChart ? chart(plot(), from, to) : null),
  );
}

function chart({ left, right, top, bottom, unit }, from, to) {
  const { moves, late_calls } = store.timeline;
  // It ends on the header's figure, since units have driven on since the last decision.
  const latest = { ...store.timeline.samples.at(-1), ...store.live.coverage_now, time: to };
  const samples = [...store.timeline.samples, ...(isPast() ? [] : [latest])];
  const x = (time) =>
    +(left + ((new Date(time) - from) / Math.max(to - from, 1)) * (right - left)).toFixed(1);
  const [floor, ceiling] = [top + (bottom - top) * 0.6, top + (bottom - top) * 0.72];
  const most = Math.max(...samples.map((sample) => sample.free_units), 1);
  const share = (value) => +(floor - value * (floor - top)).toFixed(1);
  const units = (value) => +(bottom - (value / most) * (bottom - ceiling)).toFixed(1);
  const steps = (y, key) =>
    samples.map((each, i) => `${i ? `H${x(each.time)}V` : `M${left} `}${y(each[key])}`).join("") +
    `H${right}`;
  const path = (name, d) => svg("path", { class: name, d });
  const label = (y, text) => svg("text.scale", { x: left - unit / 2, y }, text);
  const [mark, lane] = [unit / 4, (floor + ceiling) / 2];
  const cursor = Math.max(x(store.pastTime ?? to), left);
  return [
    ticks(from, to, (right - left) / (6 * unit)).map(({ time, text }) => [
      path("grid", `M${x(time)} ${top}V${bottom}`),
      svg("text.tick", { x: x(time), y: bottom + unit }, text),
    ]),
    [0, 0.5, 1].map((value) => path("grid", `M${left} ${share(value)}H${right}`)),
    [label(share(1), "100%"), label(share(0.5), "50%"), label(units(most) + mark, most)],
    path("once-area", `${steps(share, "once")}V${floor}H${left}z`),
    path("twice-area", `${steps(share, "twice")}V${floor}H${left}z`),
    path("goal", `M${left} ${share(store.region.standards.alpha)}H${right}`),
    path("once", steps(share, "once")),
    path("free", `${steps(units, "free_units")}V${bottom}H${left}z`),
    path("move", moves.map((time) => `M${x(time)} ${lane - mark}v${2 * mark}`).join("")),
    path(
      "late",
      late_calls
        .map((time) => `M${x(time)} ${lane - mark}l${mark} ${2 * mark}h${-2 * mark}z`)
        .join(""),
    ),
    path(isPast() ? "cursor past" : "cursor", `M${cursor} ${top}V${bottom}`),
    svg("circle.handle", { class: isPast() && "past", cx: cursor, cy: bottom, r: 0.33 * unit }),
  ];
}

function ticks(from, to, room) {
  const step = 1000 * (TICKS_S.find((each) => (to - from) / 1000 / each <= room) ?? TICKS_S.at(-1));
  const first = Math.ceil(from / step) * step;
  return Array.from({ length: Math.floor((to - first) / step) + 1 }, (_, i) => {
    const time = first + i * step;
    return { time, text: step < 60_000 ? preciseClock(time) : clock(time) };
  });
}

export function listenToScrubbing() {
  const scrub = ({ clientX }) => {
    const [{ left, right }, [from, to]] = [plot(), span()];
    const part = (clientX - byId("chart").getBoundingClientRect().left - left) / (right - left);
    scrubTo(part >= 1 ? null : Math.floor(from + Math.max(part, 0) * (to - from)) + 1);
  };
  const panel = byId("timeline");
  panel.addEventListener("pointerdown", (event) => {
    if (!event.target.closest("#chart") || !store.timeline?.samples.length || event.button) return;
    byId("chart").setPointerCapture(event.pointerId);
    scrub(event);
  });
  panel.addEventListener("pointermove", (event) => {
    if (byId("chart")?.hasPointerCapture(event.pointerId)) scrub(event);
  });
  panel.addEventListener("keydown", ({ key }) => {
    const steps = { ArrowLeft: -1, ArrowRight: 1, PageDown: -10, PageUp: 10, Home: -1e6, End: 1e6 }[
      key
    ];
    if (steps) scrubBy(steps);
  });
}
