// All that a click or a key can do.

import { Refusal, keepToken, post } from "./api.js";
import { byId } from "./dom.js";
import { scrubBy, scrubTo } from "./history.js";
import { fitRegion, reveal } from "./map/map.js";
import { stepOrder, takeOrder } from "./order-in-hand.js";
import { is, mayAct, mayReply, orderOf, set, siteName, store } from "./store.js";
import { toggleTheme } from "./theme.js";
import { isFreeUnit } from "./what-if.js";

const underWay = new Set();

async function act(action, done) {
  const key = JSON.stringify(action);
  if (!mayAct() || underWay.has(key)) return;
  underWay.add(key);
  try {
    const { decision } = await post("actions", action);
    const orders = decision?.orders.length ? ` New orders: ${decision.orders.length}.` : "";
    say(decision ? done + orders : "Sent, but not yet confirmed.", !decision);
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
    if (!order || !mayReply()) return;
    const done = `${order.unit} to ${siteName(order.to)}: ${answer}.`;
    act({ type: "order.reply", order: id, answer }, done);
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
  help: () => byId("help").showModal(),
  signOut() {
    keepToken(null);
    location.reload();
  },
};
