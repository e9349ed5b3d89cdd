// The open orders, newest first.

import { byId, h, patch, runs, standsFor } from "../dom.js";
import { clock, duration, secondsSince, stopwatch } from "../format.js";
import { isPointerAtRest } from "../pointer.js";
import { is, isPast, mayReply, shown, store } from "../store.js";
import { empty, trip, unitTag } from "./parts.js";
import { earlierOrders } from "./today.js";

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
      { "aria-live": "polite", "aria-relevant": "additions" },
      listed.length ? listed.map(card) : empty("No open orders", "No unit needs to move."),
      !isPast() && earlierOrders(listed),
    ),
  );
  if (!held.length && store.order?.id !== lastInHand) {
    panel.querySelector(".in-hand")?.scrollIntoView({ block: "nearest" });
  }
  lastInHand = store.order?.id;
}

function card(order) {
  const isInHand = is(store.order, "order", order.id);
  const reply = (label, answer, style, isMoot) =>
    h(
      "button",
      { ...runs("reply", order.id, answer), class: style, disabled: isMoot || !mayReply() },
      label,
      isInHand && h("kbd", { "aria-hidden": "true" }, label[0]),
    );
  const hasEnded = order.state === "ended";
  const takesReply = store.right === "act" && shown().mode !== "shadow" && !isPast();
  return h(
    "article.order",
    { ...standsFor("order", order.id), class: [order.state, isInHand && "in-hand"] },
    h("h3", unitTag(order.unit), trip(order), h("span.drive", duration(order.travel_s))),
    h("p.reason", order.reason),
    h(
      "footer",
      h("span.state", standing(order)),
      takesReply && reply("Reject", "rejected", null, hasEnded),
      takesReply &&
        reply("Accept", "accepted", isInHand && "primary", hasEnded || order.state === "accepted"),
    ),
  );
}

function standing({ state, time, reply_by }) {
  if (state === "ended") return "No longer open";
  if (state === "accepted") return "✓ Accepted";
  if (reply_by) return `Lapses in ${stopwatch(-secondsSince(reply_by))}`;
  return state === "pending" ? `${clock(time)} · not sent` : `Issued ${clock(time)}`;
}
