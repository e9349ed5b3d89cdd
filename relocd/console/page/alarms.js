// The standing alarms, by kind, and the sound that the urgent ones make until acknowledged.

import { post } from "./api.js";
import { groupBy } from "./dom.js";
import { chime } from "./sound.js";
import { set, store } from "./store.js";

const REPEAT_MS = 10_000;
const CUT_OFF = "no_connection";
// A link that comes back at once is not worth a sound.
const GRACE_MS = 3000;

// The most pressing first.
const TITLES = {
  [CUT_OFF]: "No connection",
  no_free_unit: "No free unit",
  order_lapsing: "About to lapse",
  not_following: "Not following",
  picture_in_doubt: "Picture in doubt",
  ids_reused: "Picture in doubt",
  feed_silent: "Feed silent",
  broker_down: "Broker down",
  redis_down: "Redis down",
  unit_stuck: "Stuck",
  unit_quiet: "Silent",
  standard_lost: "Cover is short",
  orders_overridden: "Overridden",
  cad_clock: "Clock is off",
  webhook_failing: "Orders not sent",
};
const rank = ({ name }) => (name in TITLES ? Object.keys(TITLES).indexOf(name) : 99);

/** Those acknowledged at this desk: a viewer cannot tell the daemon, nor can a page cut off. */
const hushed = new Set();
let sounded = { ids: new Set(), at: 0 };

export const titleOf = (name) => TITLES[name] ?? name.replaceAll("_", " ");
export const isAcknowledged = (alarm) => Boolean(alarm.acknowledged_by) || hushed.has(alarm.id);

export function standingAlarms() {
  const { link, live, heardAt } = store;
  if (!live) return [];
  if (link === "down") return [{ id: `${CUT_OFF}/${heardAt}`, name: CUT_OFF, urgent: true }];
  const isStarting = ({ name }) => live.health.role === "starting" && name === "no_workers";
  return live.alarms.filter((alarm) => !isStarting(alarm)).sort((a, b) => rank(a) - rank(b));
}

/** One list for each name, so that thirty silent units make one banner. */
export const alarmsByKind = () => [...groupBy(standingAlarms(), ({ name }) => name).values()];

export const pressingAlarms = () =>
  standingAlarms().filter((alarm) => alarm.urgent && !isAcknowledged(alarm));

export function acknowledge(ids) {
  ids.forEach((id) => hushed.add(id));
  set({});
  if (store.right === "act" && store.link === "up") {
    // If this fails, the other desks go on sounding, which is the safe way round.
    post("acknowledgements", { alarms: ids }).catch(() => null);
  }
}

/** Not left to the views, which a hidden tab does not draw. */
export function soundAlarms() {
  const isBlip = store.link === "down" && Date.now() - store.heardAt < GRACE_MS;
  const ids = isBlip ? [] : pressingAlarms().map((alarm) => alarm.id);
  const isDue = ids.some((id) => !sounded.ids.has(id)) || Date.now() - sounded.at >= REPEAT_MS;
  if (ids.length && isDue && chime()) sounded = { ids: new Set(ids), at: Date.now() };
}
