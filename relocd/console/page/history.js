// The timeline and today's figures, and frames of the past while scrubbing.

import { get, pause } from "./api.js";
import { set, store } from "./store.js";

const LONGEST_WAIT_MS = 5000;
let isScrubbing = false;

export async function keepHistoryFresh() {
  let asked = { at: 0 };
  for (; ; await pause(500)) {
    if (store.link !== "up" || document.hidden) continue;
    const { hours, live } = store;
    const states = live.orders.map((order) => order.state);
    const news = `${hours} ${live.coverage.once} ${live.rejections.length} ${states}`;
    if (news === asked.news && Date.now() - asked.at < LONGEST_WAIT_MS) continue;
    asked = { news, at: Date.now() };
    try {
      const [timeline, today] = [await get("timeline", { hours }), await get("today")];
      // The axis must stand still under the hand that scrubs it.
      const isHeld = store.pastTime !== null && store.timeline?.hours === hours;
      set({ today, historyError: null, ...(!isHeld && { timeline: { ...timeline, hours } }) });
    } catch (error) {
      set({ historyError: error.message });
    }
    await pause(500);
  }
}

/** Shows the fleet at a time in ms, or the present for null. One request is out at a time. */
export async function scrubTo(time) {
  set(time === null ? { pastTime: null, past: null } : { pastTime: time });
  if (isScrubbing) return;
  isScrubbing = true;
  try {
    for (let asked = null; store.pastTime !== null && store.pastTime !== asked; await pause(40)) {
      asked = store.pastTime;
      const past = await get("state", { at: new Date(asked).toISOString() });
      if (store.pastTime !== null) set({ past });
    }
  } catch (error) {
    set({ pastTime: null, past: null, historyError: error.message });
  } finally {
    isScrubbing = false;
  }
}

export function scrubBy(steps) {
  if (!store.timeline?.from) return;
  const [from, to] = [store.timeline.from, store.timeline.to].map(Date.parse);
  const time = (store.pastTime ?? to) + steps * Math.max((to - from) / 120, 1000);
  scrubTo(time >= to ? null : Math.max(time, from + 1));
}
