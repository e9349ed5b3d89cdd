// One light for the servers and the feeds, and behind it the details and every alarm.

import { isAcknowledged, standingAlarms, titleOf } from "../alarms.js";
import { byId, h, patch, runs } from "../dom.js";
import { clock, count, duration, stopwatch } from "../format.js";
import { store } from "../store.js";

// The alarms about crews and cover are the dispatcher's, and say nothing of the servers.
const OF_THE_FLEET = [
  ...["no_free_unit", "not_following", "order_lapsing", "orders_overridden"],
  ...["unit_stuck", "unit_quiet", "standard_lost"],
];

export function light() {
  const [tone, text] = verdict();
  const standing = store.link === "up" ? standingAlarms().length : 0;
  return h(
    "button.plain.health",
    { ...runs("showHealth"), class: tone, "aria-haspopup": "dialog" },
    h("i.lamp"),
    h("span", text, standing > 0 && h("small", count(standing, "alarm"))),
  );
}

function verdict() {
  const { role, feed_age_s } = store.live.health;
  const trouble = standingAlarms().find(({ name }) => !OF_THE_FLEET.includes(name));
  if (trouble) return [trouble.urgent ? "bad" : "warn", titleOf(trouble.name)];
  if (role !== "leader") return ["warn", role];
  return feed_age_s === null ? ["warn", "No feed yet"] : ["good", "System OK"];
}

export function drawHealth() {
  if (!byId("health").open) return;
  const { health, clock_offsets, policy } = store.live;
  const upOrDown = (isUp) => (isUp ? "up" : "down");
  const facts = [
    ["Last event", health.feed_age_s === null ? "none" : `${duration(health.feed_age_s)} ago`],
    ["Broker", upOrDown(health.broker)],
    ["Redis", upOrDown(health.redis)],
    ["Role", health.lease ? `${health.role}, lease ${health.lease}` : health.role],
    ["Plans ready", `${health.table_ready} of ${health.table_rows}, by ${policy}`],
    ...Object.entries(clock_offsets).map(([feed, s]) => [`Clock of ${feed}`, offset(s)]),
  ];
  const alarms = standingAlarms().filter((alarm) => alarm.text);
  patch(
    byId("health"),
    h("h2", { id: "health-title" }, "System and alarms"),
    store.link !== "up" && h("p.problem", "There is no connection, so this is out of date."),
    h(
      "dl",
      facts.map(([name, value]) => [h("dt", name), h("dd", value)]),
    ),
    alarms.length > 0 && h("ul", alarms.map(alarmLine)),
    h("button", { ...runs("closeDialog"), autofocus: true }, "Close"),
  );
}

function offset(seconds) {
  const size = Math.abs(seconds);
  if (size < 2) return "in step";
  const amount = size >= 60 && size < 6000 ? `${stopwatch(size)} min` : duration(size);
  return `${amount} ${seconds > 0 ? "ahead" : "behind"}`;
}

function alarmLine(alarm) {
  const seen = isAcknowledged(alarm) && `seen by ${alarm.acknowledged_by ?? "this desk"}`;
  const notes = [alarm.since && `since ${clock(alarm.since)}`, seen].filter(Boolean);
  return h("li", h("b", titleOf(alarm.name)), " ", alarm.text, " ", h("small", notes.join(" · ")));
}
