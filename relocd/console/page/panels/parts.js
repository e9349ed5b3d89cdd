// Pieces that several panels share.

import { h, runs } from "../dom.js";
import { STATUSES, duration, secondsSince } from "../format.js";
import { hospitalOf, is, mayAct, siteName, store } from "../store.js";

/** Its status shows in the sign as well as in the colour. */
export const unitTag = (id, status = "available") =>
  h("span.tag", { class: status }, h("i.sign"), h("bdi", id));

export const marks = (kind, id) => [
  is(store.selected, kind, id) && "selected",
  is(store.pointed, kind, id) && "pointed",
];

export const empty = (title, text) => h("div.empty", h("b", title), text && h("p", text));

export const action = (label, key, ...command) =>
  h("button", { ...runs(...command), disabled: !mayAct() }, label, h("kbd", key));

export const trip = ({ from, to }) =>
  h("span.trip", from && [h("bdi.from", siteName(from)), " "], "→ ", h("bdi", siteName(to)));

/** What a unit is doing, and for how long it has or will. */
export function doing(unit) {
  const so = unit.since ? duration(secondsSince(unit.since)) : "";
  if (unit.status !== "available") {
    const where = hospitalOf(unit.hospital)?.name ?? unit.call;
    return [[STATUSES[unit.status], where && h("bdi.aside", where)], so];
  }
  if (!unit.post) return ["Needs a post", so];
  if (!unit.arrives) return [h("bdi", siteName(unit.post)), so];
  return [trip({ to: unit.post }), `in ${duration(-secondsSince(unit.arrives))}`];
}
