// Which what-if the pointer and the selection call for, and keeping its answer fresh.

import { get } from "./api.js";
import { isLive, orderOf, set, store, unitOf } from "./store.js";

// A pointer that only passes over things asks nothing.
const DWELL_MS = 90;
const REFRESH_MS = 1000;
let askedFor = null;
let timer = null;

/** What the inspector is about: the thing pointed at, else selected, else the order in hand. */
export function subject() {
  const { pointed, selected, order } = store;
  const isTrying = pointed?.kind === "site" && isFreeUnit(selected);
  return (isTrying ? selected : pointed) ?? selected ?? order;
}

export const isFreeUnit = (thing) =>
  thing?.kind === "unit" && unitOf(thing.id)?.status === "available";

function question() {
  const [thing, { pointed, selected, trial }] = [subject(), store];
  if (!thing || !isLive()) return null;
  if (thing.kind === "order") return orderOf(thing.id) ? { kind: "order", order: thing.id } : null;
  if (!isFreeUnit(thing)) return null;
  const site = thing.id === selected?.id && (pointed?.kind === "site" ? pointed.id : trial);
  return site ? { kind: "move", unit: thing.id, site } : { kind: "dispatch", unit: thing.id };
}

/** The answer to the present question, if it has come. */
export const preview = () =>
  store.preview?.key === JSON.stringify(question()) ? store.preview : null;

/** The move that is being tried, if it is a change. Its button does not wait for the figures. */
export function triedMove() {
  const asked = question();
  return asked?.kind === "move" && unitOf(asked.unit).post !== asked.site ? asked : null;
}

/** Whether the dispatcher has asked for it. The order in hand has one without being asked. */
export const isAskedFor = () => Boolean(preview() && (store.pointed ?? store.selected));

export function followWhatIf() {
  const asked = question();
  const key = JSON.stringify(asked);
  if (key === askedFor) return;
  askedFor = key;
  clearTimeout(timer);
  if (asked) timer = setTimeout(ask, DWELL_MS, asked, key);
}

async function ask(asked, key) {
  const { kind, ...query } = asked;
  const mine = timer;
  const answer = await get(`what-if/${kind}`, query).catch(() => null);
  if (timer !== mine || key !== askedFor) return;
  // The table is refilled twice a minute; meanwhile the last plan is better than a flicker.
  const isRefilling = answer?.ready === false && preview()?.ready;
  if (!isRefilling || preview().isStale) set({ preview: answer && { ...answer, ...asked, key } });
  else set({ preview: { ...preview(), isStale: true } });
  timer = setTimeout(ask, REFRESH_MS, asked, key);
}
