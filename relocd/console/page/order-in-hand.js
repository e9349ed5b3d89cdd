// The order that the keys answer.

import { orderOf, set, shown, store } from "./store.js";

// A key that was meant for an order just withdrawn must not answer the one that took its place.
const READING_MS = 700;
// Where crews get their orders directly, one that has been left alone gives way to a newer one.
const LEFT_ALONE_MS = 30_000;

const ageMs = () => performance.now() - (store.order?.givenAt ?? -Infinity);

export function keepOrderInHand() {
  const held = orderOf(store.order?.id);
  const waiting = shown().orders.filter((order) => order.state !== "accepted");
  const next = waiting.find((order) => order.reply_by) ?? waiting.at(-1);
  const isAnswered = held?.state === "accepted" && !store.order.wasAccepted;
  const isLeftAlone = store.order?.givenAt && ageMs() > LEFT_ALONE_MS && !store.pointed;
  if (held && !isAnswered && !(isLeftAlone && next !== held)) return;
  store.order = next ? { kind: "order", id: next.id, givenAt: performance.now() } : null;
}

export function takeOrder(id) {
  const wasAccepted = orderOf(id)?.state === "accepted";
  set({ order: { kind: "order", id, wasAccepted }, selected: null, trial: null });
}

export function stepOrder(step) {
  const cards = [...document.querySelectorAll(".order:not(.ended)")];
  const place = cards.findIndex((card) => card.dataset.id === store.order?.id);
  const card = cards.at(place < 0 ? 0 : (place + step) % cards.length);
  if (!card) return;
  takeOrder(card.dataset.id);
  set({ pointed: null });
}

export const answerableOrder = () => (ageMs() < READING_MS ? null : store.order?.id);
