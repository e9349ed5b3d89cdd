// What must not be missed: that the picture is stale, of the past, or blind.

import { byId, h, patch, runs } from "../dom.js";
import { count, day, duration, preciseClock } from "../format.js";
import { isPast, siteName, store } from "../store.js";
import { isAskedFor, preview } from "../what-if.js";

const ALARMS = {
  feed_silent: "Feed silent",
  broker_down: "Broker down",
  redis_down: "Redis down",
  no_workers: "No workers",
};

const banner = (tone, title, ...rest) =>
  h(
    "div.banner",
    { class: tone, "data-key": title },
    h("strong", title),
    h("span", rest[0]),
    rest[1],
  );

export function drawBanners() {
  const { link, live, toast } = store;
  const isBlind = live?.health.alarms.some(({ name }) => name in ALARMS && name !== "no_workers");
  document.body.dataset.picture =
    link === "down" ? "stale" : isPast() ? "past" : isBlind ? "blind" : "live";
  patch(
    byId("banners"),
    link === "down" ? cutOff() : live && [trouble(live.health), past(), whatIf()],
  );
  patch(byId("toast"), toast && h("p", { class: toast.isProblem && "problem" }, toast.text));
}

function cutOff() {
  if (store.refusal) return banner("bad", "No access", `${store.refusal}.`);
  if (byId("sign-in").open && !store.live) return null;
  const age =
    store.heardAt && `This picture is ${duration((Date.now() - store.heardAt) / 1000)} old. `;
  return banner("bad", "No connection", `${age || ""}Trying to reach relocd…`);
}

function trouble({ role, alarms, feed_age_s }) {
  const isStarting = ({ name }) => role === "starting" && name === "no_workers";
  const raised = alarms.filter((alarm) => alarm.name in ALARMS && !isStarting(alarm));
  if (raised.length) return raised.map(({ name, text }) => banner("bad", ALARMS[name], text));
  if (role === "standby") {
    return banner("warn", "Standby", "Another relocd leads. Use its console to act.");
  }
  if (role === "starting") return banner("warn", "Starting", "No decisions are being made yet.");
  if (feed_age_s !== null) return null;
  return banner("warn", "Waiting for the CAD", "No event has come since relocd started.");
}

function past() {
  const time = store.pastTime;
  const back = h("button", runs("goLive"), "Back to live", h("kbd", "L"));
  const waiting = store.live.orders.filter((order) => order.state !== "accepted").length;
  const meanwhile = waiting ? ` · ${count(waiting, "order")} open now` : "";
  return (
    isPast() && banner("past", "History", `${preciseClock(time)}, ${day(time)}${meanwhile}`, back)
  );
}

function whatIf() {
  if (!isAskedFor()) return null;
  const { kind, unit, site } = preview();
  const supposed = {
    dispatch: `${unit} is dispatched`,
    move: `${unit} moves to ${siteName(site)}`,
    order: "the orders are followed",
  };
  return h("p.supposing", h("b", "What if "), supposed[kind], store.selected && h("kbd", "Esc"));
}
