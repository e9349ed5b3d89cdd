// What must not be missed: the alarms, and that the picture is stale, of the past, or blind.

import { alarmsByKind, isAcknowledged, titleOf } from "../alarms.js";
import { byId, h, patch, runs } from "../dom.js";
import { count, day, duration, preciseClock } from "../format.js";
import { soundState } from "../sound.js";
import { isPast, siteName, store, unitOf } from "../store.js";
import { isAskedFor, preview } from "../what-if.js";

const BLINDING = ["feed_silent", "broker_down", "redis_down", "picture_in_doubt", "ids_reused"];
const CURES = {
  picture_in_doubt: "Check units against the CAD until it sends a snapshot.",
  ids_reused: "Check units against the CAD until it sends a snapshot.",
};
const MOST_TEXTS = 2;

const banner = (tone, title, text, ...buttons) =>
  h("div.banner", { class: tone, "data-key": title }, h("strong", title), h("span", text), buttons);

export function drawBanners() {
  const { link, live, toast } = store;
  const isBlind = live?.alarms.some(({ name }) => BLINDING.includes(name));
  document.body.dataset.picture =
    link === "down" ? "stale" : isPast() ? "past" : isBlind ? "blind" : "live";
  patch(
    byId("banners"),
    link === "down"
      ? cutOff()
      : live && [alarmsByKind().map(alarm), role(live), fault(), past(), drawing() || whatIf()],
  );
  patch(byId("toast"), toast && h("p", { class: toast.isProblem && "problem" }, toast.text));
}

function cutOff() {
  if (store.refusal) return banner("bad", "No access", `${store.refusal}.`);
  if (byId("sign-in").open && !store.live) return null;
  const age =
    store.heardAt && `This picture is ${duration((Date.now() - store.heardAt) / 1000)} old. `;
  const text = `${age || ""}Trying to reach relocd…`;
  return banner("bad", "No connection", text, acknowledging(alarmsByKind().flat()));
}

/** Once acknowledged, an urgent alarm stays as a thin line, and another only behind the light. */
function alarm(alarms) {
  const news = alarms.filter((each) => !isAcknowledged(each));
  const [first, ...rest] = news.length ? news : alarms;
  if (!news.length && !first.urgent) return null;
  const more = rest.length + 1 - MOST_TEXTS;
  const words = [
    ...[first, ...rest].slice(0, MOST_TEXTS).map((each) => each.text),
    more > 0 && `And ${more} more.`,
    CURES[first.name],
    news.length && first.urgent && soundState() === "blocked" && "(No sound until you click.)",
  ];
  const unit = !rest.length && !isPast() && unitOf(first.subject);
  return banner(
    news.length ? (first.urgent ? "bad" : "warn") : "known",
    titleOf(first.name),
    words.filter(Boolean).join(" "),
    unit && first.name !== "order_lapsing" && h("button", runs("show", unit.id), "Show"),
    acknowledging(alarms),
  );
}

function acknowledging(alarms) {
  const ids = alarms.filter((each) => !isAcknowledged(each)).map((each) => each.id);
  if (ids.length) return h("button", runs("acknowledge", ids), "Acknowledge");
  const by = alarms[0]?.acknowledged_by;
  return alarms.length > 0 && h("em", by && by !== "local" ? `seen by ${by}` : "seen");
}

function role({ health, alarms }) {
  if (health.role === "standby") {
    return banner("warn", "Standby", "Another relocd leads. Use its console to act.");
  }
  if (health.role === "starting") {
    return banner("warn", "Starting", "No decisions are being made yet.");
  }
  if (health.feed_age_s !== null || alarms.some(({ name }) => name === "feed_silent")) return null;
  return banner("warn", "Waiting for the CAD", "No event has come since relocd started.");
}

const fault = () =>
  store.isFaulty && banner("bad", "Console fault", "Part of this page may be out of date.");

function past() {
  const time = store.pastTime;
  const back = h("button", runs("goLive"), "Back to live", h("kbd", "L"));
  const waiting = store.live.orders.filter((order) => order.state !== "accepted").length;
  const meanwhile = waiting ? ` · ${count(waiting, "order")} open now` : "";
  return (
    isPast() && banner("past", "History", `${preciseClock(time)}, ${day(time)}${meanwhile}`, back)
  );
}

const drawing = () =>
  store.isDrawing &&
  h("p.supposing", h("b", "Hot spot "), "Drag from its middle to its edge", h("kbd", "Esc"));

function whatIf() {
  if (!isAskedFor()) return null;
  const { kind, unit, site } = preview();
  const supposed = {
    dispatch: `${unit} is dispatched`,
    move: `${unit} moves to ${siteName(site)}`,
    order: "the orders are followed",
  };
  const text = `${supposed[kind]}, and all have arrived`;
  return h("p.supposing", h("b", "What if "), text, store.selected && h("kbd", "Esc"));
}
