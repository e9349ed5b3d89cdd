// The open orders, newest first.

import { byId, h, patch, runs, standsFor } from "../dom.js";
import { clock, duration, secondsSince, stopwatch } from "../format.js";
import { isPointerAtRest } from "../pointer.js";
import {
  freeUnits,
  is,
  isPast,
  latestRejections,
  mayReply,
  shown,
  store,
  unitOf,
} from "../store.js";
import { due, empty, ordering, trip, unitTag } from "./parts.js";
import { earlierOrders } from "./today.js";

const SCROLLS = { tabindex: 0, role: "group", "aria-label": "Orders" };
let listed = [];
let lastInHand = null;

export function drawOrders() {
  const { orders, mode } = shown();
  const panel = byId("orders");
  // Under the pointer no card moves, lest a click land on the wrong one: an order that ends keeps
  // its place, and a new one goes last.
  const open = orders.map((order) => [order.id, order]).reverse();
  const held = panel.matches(":hover") && !isPointerAtRest() && !isPast() ? listed : [];
  const ended = held.map((order) => [order.id, { ...order, state: "ended" }]);
  listed = [...new Map([...ended, ...open]).values()];
  const waiting = orders.filter((order) => order.state !== "accepted").length;
  patch(
    panel,
    h(
      "h2",
      mode === "shadow" ? "Shadow orders" : "Orders",
      h("span.count", { class: waiting && "lit" }, orders.length),
    ),
    h(
      "div.scroll",
      { "aria-live": "polite", "aria-relevant": "additions", ...SCROLLS },
      listed.length ? listed.map(card) : empty("No open orders", whyNone()),
      !isPast() && earlierOrders(listed),
    ),
    !isPast() && store.right === "act" && latestRejections().slice(0, 3).map(rejection),
  );
  if (!held.length && store.order?.id !== lastInHand) {
    bringIntoView(panel.querySelector(".scroll"), panel.querySelector(".in-hand"));
  }
  lastInHand = store.order?.id;
}

/** Only the list scrolls. `scrollIntoView` would move the whole page on a phone. */
function bringIntoView(list, card) {
  if (!card) return;
  const [outer, inner] = [list, card].map((each) => each.getBoundingClientRect());
  list.scrollTop += Math.min(inner.top - outer.top, Math.max(inner.bottom - outer.bottom, 0));
}

const whyNone = () => (freeUnits().length ? "No unit needs to move." : "No unit is free to move.");

const rejection = ({ id, unit, to, time }) =>
  h(
    "article.rejection",
    { "data-key": `rejected ${id}` },
    unitTag(unit),
    trip({ to }),
    h("span.drive", `rejected ${clock(time)}`),
    ordering("Undo", { ...runs("undo", id), class: "small" }),
  );

function card(order) {
  const unit = unitOf(order.unit);
  const isLapsing = store.live.alarms.some(
    ({ name, subject }) => name === "order_lapsing" && subject === order.unit,
  );
  const isInHand = is(store.order, "order", order.id);
  const reply = (label, answer, style, isMoot) =>
    h(
      "button",
      { ...runs("reply", order.id, answer), class: style, disabled: isMoot || !mayReply() },
      label,
      isInHand && h("kbd", { "aria-hidden": "true" }, label[0]),
    );
  const looks = [order.state, isInHand && "in-hand", isLapsing && "lapsing"];
  const hasEnded = order.state === "ended";
  const takesReply = store.right === "act" && shown().mode !== "shadow" && !isPast();
  return h(
    "article.order",
    { ...standsFor("order", order.id), class: looks },
    h(
      "h3",
      unitTag(order.unit),
      trip(order),
      h("span.drive", `${duration(order.travel_s)} drive`),
    ),
    h("p.reason", order.reason),
    h(
      "footer",
      h("span.state", standing(order, unit)),
      takesReply && !order.nearly_there && reply("Reject", "rejected", null, hasEnded),
      takesReply &&
        reply("Accept", "accepted", isInHand && "primary", hasEnded || order.state === "accepted"),
    ),
  );
}

function standing({ state, time, reply_by, by_hand, nearly_there }, unit) {
  const andDue = unit?.arrives ? ` · ${due(unit)}` : "";
  if (state === "ended") return "No longer open";
  if (nearly_there) return "Nearly there";
  if (by_hand) return `By hand${andDue}`;
  if (state === "accepted") return `✓ Accepted${andDue}`;
  if (reply_by) return `Lapses in ${stopwatch(-secondsSince(reply_by))}`;
  return state === "pending" ? `${clock(time)} · not sent` : `Issued ${clock(time)}${andDue}`;
}
