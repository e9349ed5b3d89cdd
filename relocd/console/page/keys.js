// The keyboard, and the help that lists it.

import { commands } from "./commands.js";
import { byId, h, patch } from "./dom.js";
import { answerableOrder } from "./order-in-hand.js";
import { isClosed, isPast, store, unitOf } from "./store.js";

const selected = (kind) => store.selected?.kind === kind && store.selected.id;

function pin() {
  const unit = unitOf(selected("unit"));
  if (unit) commands.pin(unit.id, !unit.pinned);
}

function close() {
  const site = selected("site");
  if (site) commands.open(site, isClosed(site));
}

const escape = () => (store.selected || !isPast() ? commands.deselect() : commands.goLive());

const KEYS = [
  ["a", "Accept the marked order", () => commands.reply(answerableOrder(), "accepted")],
  ["r", "Reject the marked order", () => commands.reply(answerableOrder(), "rejected")],
  ["j", "Mark the next order", () => commands.stepOrder(1)],
  ["k", "Mark the previous order", () => commands.stepOrder(-1)],
  ["p", "Pin or unpin the selected unit", pin],
  ["c", "Close or reopen the selected post", close],
  ["[", "Step back in time", () => commands.scrubBy(-1)],
  ["]", "Step forward in time", () => commands.scrubBy(1)],
  ["l", "Return to the live picture", commands.goLive],
  ["f", "Fit the region in the map", commands.fitRegion],
  ["t", "Dark or light", commands.toggleTheme],
  ["escape", "Clear the selection", escape],
  ["?", "This list", commands.help],
];

export function listenToKeys() {
  const rows = KEYS.map(([key, what]) => [
    h("dt", h("kbd", key === "escape" ? "Esc" : key.toUpperCase())),
    h("dd", what),
  ]);
  const close = h("button", { autofocus: true }, "Close");
  close.onclick = () => byId("help").close();
  patch(byId("help"), h("h2", "Keys"), h("dl", rows), close);

  addEventListener("keydown", (event) => {
    const isBracket = "[]".includes(event.key);
    // Some keyboards type a bracket with AltGr, which counts as Ctrl and Alt.
    const isChord = event.metaKey || ((event.ctrlKey || event.altKey) && !isBracket);
    const isTyping = event.target.matches?.("select") && event.key !== "Escape";
    if (!store.live || isChord || isTyping || document.querySelector("dialog[open]")) return;
    // A key held down would answer one order after another.
    if (event.repeat && !isBracket) return;
    if (event.key === "Enter" && event.target.dataset?.kind) event.target.click();
    KEYS.find(([key]) => key === event.key.toLowerCase())?.[2]();
  });
}
