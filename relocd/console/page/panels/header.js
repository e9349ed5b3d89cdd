// The region, the figures of the moment, the light and the clock.

import { token } from "../api.js";
import { byId, h, patch, runs, svg } from "../dom.js";
import { day, measures, percent, preciseClock } from "../format.js";
import { soundState } from "../sound.js";
import { freeUnits, shown, store } from "../store.js";
import { light } from "./health.js";

const MODES = { live: "Live orders", approval: "Approval", shadow: "Shadow" };
const [WAVES, CROSS] = ["M10 5.5a3.5 3.5 0 0 1 0 5M12 3a7 7 0 0 1 0 10", "M10.5 5.5l5 5m0-5l-5 5"];
const SOUNDS = { on: "Sound is on", off: "Sound is off", blocked: "Click to allow sound" };

export function drawHeader() {
  const frame = shown();
  const tool = (command, label, face, look) =>
    h("button.plain", { ...runs(command), "aria-label": label, title: label, class: look }, face);
  patch(
    byId("glance"),
    h("div.brand", h("img", { src: "page/icon.svg", alt: "relocd" }), h("div", ...identity(frame))),
    h("div.figures", figures(frame)),
  );
  patch(
    byId("tools"),
    light(),
    h(
      "div.clock",
      h("b", frame.time ? preciseClock(frame.time) : "--:--:--"),
      h("small", date(frame)),
    ),
    h(
      "div.switches",
      tool("toggleSound", SOUNDS[soundState()], speaker(), soundState() !== "on" && "muted"),
      tool("toggleTheme", "Dark or light", contrast()),
      tool("help", "Keys", "?", "keys"),
      token() && h("button.plain", runs("signOut"), "Sign out"),
    ),
  );
}

function identity({ region, mode }) {
  const notes = [MODES[mode], token() && store.name, store.right === "view" && "view only"];
  return [h("h1", region), h("small", notes.filter(Boolean).join(" · "))];
}

const date = (frame) =>
  [frame.time && day(frame.time), frame.clock === "events" && "event time"]
    .filter(Boolean)
    .join(" · ");

const contrast = () =>
  svg(
    "svg.icon",
    { viewBox: "0 0 16 16" },
    svg("circle", {
      cx: 8,
      cy: 8,
      r: 6.2,
      fill: "none",
      stroke: "currentColor",
      "stroke-width": 1.5,
    }),
    svg("path", { d: "M8 2a6 6 0 0 1 0 12z", fill: "currentColor" }),
  );

const speaker = () =>
  svg(
    "svg.icon",
    { viewBox: "0 0 16 16", stroke: "currentColor", "stroke-width": 1.4, fill: "none" },
    svg("path", { d: "M1.5 6h2.5l3.5-3v10l-3.5-3h-2.5z", fill: "currentColor" }),
    svg("path", { d: soundState() === "on" ? WAVES : CROSS }),
  );

function figures({ coverage, coverage_now, units, calls }) {
  const free = freeUnits().length;
  const waiting = calls.filter((call) => !call.units.length).length;
  const figure = (key, name, value, note, look) =>
    h(
      "div.figure",
      { class: look, "data-key": key },
      h("small", name),
      h("p", h("b", value), note && h("span", note)),
    );
  const { alpha } = store.region.standards;
  const [[, within], ...others] = measures();
  const isLow = coverage_now.once < alpha - 1e-6;
  const goal = `${isLow ? "▼ " : ""}goal ${+(alpha * 100).toFixed(1)}%`;
  return [
    figure("once", `${within} now`, percent(coverage_now.once), goal, isLow && "low"),
    figure("arrived", "Once all arrive", percent(coverage.once), null, "second"),
    others.map(([key, name]) =>
      figure(key, `${name} now`, percent(coverage_now[key]), null, "minor"),
    ),
    figure("free", "Free units", free, `of ${units.length}`, !free && "none"),
    figure("calls", "Open calls", calls.length, waiting > 0 && `${waiting} waiting`),
  ];
}
