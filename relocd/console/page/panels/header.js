// The region, the figures of the moment, the daemon's health and the clock.

import { token } from "../api.js";
import { byId, h, patch, runs, svg } from "../dom.js";
import { day, duration, measures, percent, preciseClock } from "../format.js";
import { shown, store } from "../store.js";

const MODES = { live: "Live orders", approval: "Approval", shadow: "Shadow" };

export function drawHeader() {
  const frame = shown();
  patch(
    byId("header"),
    h("div.brand", h("img", { src: "page/icon.svg", alt: "relocd" }), h("div", ...identity(frame))),
    h("div.figures", figures(frame)),
    h("ul.health", { "aria-label": "Health" }, health(store.live.health)),
    h(
      "div.clock",
      h("b", frame.time ? preciseClock(frame.time) : "--:--:--"),
      h("small", date(frame)),
    ),
    h(
      "div.tools",
      h("button.plain", { ...runs("toggleTheme"), "aria-label": "Dark or light" }, contrast()),
      h("button.plain", { ...runs("help"), "aria-label": "Keys" }, "?"),
      token() && h("button.plain", runs("signOut"), "Sign out"),
    ),
  );
}

const identity = ({ region, mode, policy }) => [
  h("h1", region),
  h(
    "small",
    [MODES[mode], policy, store.right === "view" && "view only"].filter(Boolean).join(" · "),
  ),
];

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

function figures({ coverage, units, calls }) {
  const { alpha } = store.region.standards;
  const free = units.filter((unit) => unit.status === "available").length;
  const waiting = calls.filter((call) => !call.units.length).length;
  const figure = (key, name, value, note, isLow) =>
    h(
      "div.figure",
      { class: isLow && "low", "data-key": key },
      h("small", name),
      h("p", h("b", value), note && h("span", note)),
    );
  return [
    measures().map(([key, name]) => {
      const isLow = key === "once" && coverage.once < alpha - 1e-6;
      const goal = key === "once" && `${isLow ? "▼ " : ""}goal ${+(alpha * 100).toFixed(1)}%`;
      return figure(key, name, percent(coverage[key]), goal, isLow);
    }),
    figure("free", "Free units", free, `of ${units.length}`, !free),
    figure("calls", "Open calls", calls.length, waiting > 0 && `${waiting} waiting`, false),
  ];
}

function health({ role, broker, redis, lease, feed_age_s, table_ready, table_rows, alarms }) {
  const raised = (name) => alarms.some((alarm) => alarm.name === name);
  const heard = feed_age_s !== null;
  const lamps = [
    [
      "Feed",
      raised("feed_silent") ? "bad" : heard ? "good" : "warn",
      heard ? duration(feed_age_s) : "none",
    ],
    ["Broker", broker ? "good" : "bad", broker ? "up" : "down"],
    ["Redis", redis ? "good" : "bad", redis ? "up" : "down"],
    ["Lease", role === "leader" ? "good" : "warn", role, lease && `Lease number ${lease}`],
    [
      "Plans",
      raised("no_workers") ? "bad" : "good",
      `${table_ready}/${table_rows}`,
      "Rows of the plan table that are ready",
    ],
  ];
  const isKnown = store.link === "up";
  return lamps.map(([name, tone, text, title]) =>
    h(
      "li",
      { class: isKnown ? tone : "unknown", title, "data-key": name },
      h("small", name),
      h("p", h("i.lamp"), isKnown ? text : "?"),
    ),
  );
}
