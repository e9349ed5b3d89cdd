// All that a click or a key can do.

import { acknowledge } from "./alarms.js";
import { Refusal, keepToken, post } from "./api.js";
import { byId } from "./dom.js";
import { scrubBy, scrubTo } from "./history.js";
import { startDrawing } from "./map/drawing.js";
import { fitRegion, reveal } from "./map/map.js";
import { stepOrder, takeOrder } from "./order-in-hand.js";
import { drawHealth } from "./panels/health.js";
import { toggleSound } from "./sound.js";
import { is, mayAct, mayReply, orderOf, set, shown, siteName, store } from "./store.js";
import { toggleTheme } from "./theme.js";
import { isFreeUnit } from "./what-if.js";

const underWay = new Set();

async function act(action, done, givesOrder = false) {
  const key = JSON.stringify(action);
  if (!mayAct() || underWay.has(key)) return;
  underWay.add(key);
  try {
    const { decision } = await post("actions", action);
    const orders = decision?.orders.length ? ` New orders: ${decision.orders.length}.` : "";
    if (!decision) say("Sent, but not yet confirmed.", true);
    else if (givesOrder && !orders) say("No order was given. Check the unit.", true);
    else say(givesOrder ? done : done + orders, false);
  } catch (error) {
    const isKnown = error instanceof Refusal;
    say(
      isKnown ? `Refused: ${error.message}.` : "No answer came. Check whether it was done.",
      true,
    );
  } finally {
    underWay.delete(key);
  }
}

function say(text, isProblem) {
  const toast = { text, isProblem };
  set({ toast });
  setTimeout(() => store.toast === toast && set({ toast: null }), isProblem ? 10_000 : 3500);
}

export const commands = {
  reply(id, answer) {
    const order = orderOf(id);
    if (!order || !mayReply() || (answer === "rejected" && order.nearly_there)) return;
    const done = `${order.unit} to ${siteName(order.to)}: ${answer}.`;
    act({ type: "order.reply", order: id, answer }, done);
  },
  undo(id) {
    const rejection = shown().rejections.find((each) => each.id === id);
    if (!rejection || !mayReply()) return;
    const done = `${rejection.unit} goes to ${siteName(rejection.to)} after all.`;
    act({ type: "order.reply", order: id, answer: "accepted" }, done, true);
  },
  move(unit, site) {
    if (!mayReply()) return;
    act({ type: "unit.move", unit, site }, `${unit} is ordered to ${siteName(site)}.`, true);
    commands.deselect();
  },
  sendOnBreak(unit, site) {
    if (mayReply()) act({ type: "unit.break", unit, site }, `${unit} is sent on its break.`, true);
  },
  drawHotspot: () => mayAct() && startDrawing(),
  addHotspot(spot) {
    if (!mayAct()) return say("Nothing was done: this console cannot act just now.", true);
    act({ type: "demand.hotspot", ...spot }, `${spot.hotspot} is in force.`);
  },
  endHotspot(hotspot) {
    const { lat, lon } = shown().hotspots.find((spot) => spot.id === hotspot);
    const ended = { hotspot, lat, lon, share: 0, until: shown().time };
    act({ type: "demand.hotspot", ...ended }, `${hotspot} has ended.`);
  },
  pin: (unit, pinned) =>
    act({ type: "unit.pin", unit, pinned }, `${unit} is ${pinned ? "pinned" : "free to move"}.`),
  open: (site, open) =>
    act({ type: "site.status", site, open }, `${siteName(site)} is ${open ? "open" : "closed"}.`),

  select(kind, id) {
    if (kind === "order") return takeOrder(id);
    if (kind === "site" && isFreeUnit(store.selected)) return set({ trial: id });
    set({ selected: is(store.selected, kind, id) ? null : { kind, id }, trial: null });
    reveal(kind, id);
  },
  show(id) {
    set({ selected: { kind: "unit", id }, trial: null, pointed: null });
    reveal("unit", id);
  },
  tryAt: (site) => set({ trial: site || null }),
  deselect: () => set({ selected: null, trial: null, pointed: null }),
  stepOrder,

  tab: (tab) => set({ tab }),
  hours: (hours) => set({ hours }),
  goLive: () => scrubTo(null),
  goBack: (time) => scrubTo(Date.parse(time) + 1),
  scrubBy,
  fitRegion,
  toggleTheme,
  toggleSound,
  acknowledge,
  showHealth() {
    byId("health").showModal();
    drawHealth();
    byId("health").querySelector("button").focus();
  },
  closeDialog: () => document.querySelector("dialog[open]")?.close(),
  help: () => byId("help").showModal(),
  signOut() {
    keepToken(null);
    location.reload();
  },
};
