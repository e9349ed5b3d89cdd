// The keyboard, and the help that lists it.

import { isAcknowledged, standingAlarms } from "./alarms.js";
import { commands } from "./commands.js";
import { byId, h, patch } from "./dom.js";
import { stopDrawing } from "./map/drawing.js";
import { answerableOrder } from "./order-in-hand.js";
import { foundUnits } from "./panels/units.js";
import { isClosed, isPast, latestRejections, set, store, unitOf } from "./store.js";
import { isFreeUnit, triedMove } from "./what-if.js";

const selected = (kind) => store.selected?.kind === kind && store.selected.id;

function pin() {
  const unit = unitOf(selected("unit"));
  if (unit) commands.pin(unit.id, !unit.pinned);
}

function close() {
  const site = selected("site");
  if (site) commands.open(site, isClosed(site));
}

function move() {
  const tried = triedMove();
  if (tried) commands.move(tried.unit, tried.site);
}

function acknowledge() {
  const news = standingAlarms().filter((alarm) => !isAcknowledged(alarm));
  if (news.length) commands.acknowledge(news.map((alarm) => alarm.id));
}

function escape() {
  if (store.isDrawing) stopDrawing();
  else if (store.selected || !isPast()) commands.deselect();
  else commands.goLive();
}

const sendOnBreak = () => isFreeUnit(store.selected) && commands.sendOnBreak(store.selected.id);

const KEYS = [
  ["a", "Accept the marked order", () => commands.reply(answerableOrder(), "accepted")],
  ["r", "Reject the marked order", () => commands.reply(answerableOrder(), "rejected")],
  ["u", "Undo the last rejection", () => commands.undo(latestRejections()[0]?.id)],
  ["j", "Mark the next order", () => commands.stepOrder(1)],
  ["k", "Mark the previous order", () => commands.stepOrder(-1)],
  ["/", "Find a unit", () => byId("search").focus()],
  ["m", "Order the move that is being tried", move],
  ["b", "Send the selected unit on its break", sendOnBreak],
  ["h", "Draw a hot spot", commands.drawHotspot],
  ["x", "Acknowledge all alarms", acknowledge],
  ["s", "Sound on or off", commands.toggleSound],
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
    const isTyping = event.target.matches?.(event.key === "Escape" ? "input" : "input, select");
    if (!store.live || isChord || isTyping || document.querySelector("dialog[open]")) return;
    if (moveFocus(event)) return event.preventDefault();
    // A key held down would answer one order after another.
    if (event.repeat && !isBracket) return;
    if (event.key === "Enter" && event.target.dataset?.kind) event.target.click();
    const command = KEYS.find(([key]) => key === event.key.toLowerCase())?.[2];
    if (!command) return;
    event.preventDefault();
    command();
  });
}

/** The arrow keys move along the tabs, and up and down a list. Returns whether they did. */
function moveFocus({ key, target }) {
  const isTab = target.role === "tab";
  const step = (isTab ? { ArrowLeft: -1, ArrowRight: 1 } : { ArrowUp: -1, ArrowDown: 1 })[key];
  const kind = isTab ? "[role=tab]" : ".row[tabindex]";
  if (!step || !target.matches?.(kind)) return false;
  const all = [...target.closest(".scroll, .tabs").querySelectorAll(kind)];
  const next = all.at((all.indexOf(target) + step) % all.length);
  next.focus();
  if (isTab) next.click();
  return true;
}

export function listenToSearch() {
  const box = byId("search");
  box.oninput = () => set({ search: box.value, tab: "units" });
  box.onkeydown = (event) => {
    if (!store.live) return;
    if (event.key === "ArrowDown") byId("lists").querySelector(".row[tabindex]")?.focus();
    const unit = event.key === "Enter" && box.value.trim() && foundUnits()[0];
    if (unit) commands.show(unit.id);
    if (!unit && event.key !== "Escape") return;
    box.value = "";
    box.blur();
    set({ search: "" });
  };
}
