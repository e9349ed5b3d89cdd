// The order that the keys answer.

import { orderOf, set, shown, store } from "./store.js";

// A key that was meant for an order just withdrawn must not answer the one that took its place.
const READING_MS = 500;

export function keepOrderInHand() {
  const held = orderOf(store.order?.id);
  const isDone = !held || (held.state === "accepted" && store.order.wasWaiting !== false);
  if (!isDone) return;
  const next = shown().orders.find((order) => order.state !== "accepted");
  store.order = next ? { kind: "order", id: next.id, since: performance.now() } : null;
}

export function takeOrder(id) {
  const wasWaiting = orderOf(id)?.state !== "accepted";
  set({ order: { kind: "order", id, wasWaiting }, selected: null, trial: null });
}

export function stepOrder(step) {
  const { orders } = shown();
  const place = orders.findIndex((order) => order.id === store.order?.id);
  if (!orders.length) return;
  const { id } = orders.at(place < 0 ? 0 : (place + step) % orders.length);
  takeOrder(id);
  set({ pointed: null });
  document.querySelector(`.order[data-id="${CSS.escape(id)}"]`)?.scrollIntoView({ block: "nearest" });
}

export const answerableOrder = () =>
  performance.now() - (store.order?.since ?? -Infinity) < READING_MS ? null : store.order?.id;
