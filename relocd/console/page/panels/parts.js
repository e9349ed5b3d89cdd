// Pieces that several panels share.

import { h, runs, standsFor } from "../dom.js";
import { STATUSES, clock, duration, secondsSince } from "../format.js";
import { hospitalOf, is, isPast, mayAct, mayReply, siteName, store } from "../store.js";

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

/** A button that sends a crew an order, which shadow mode does not. */
export const ordering = (label, attributes, key) =>
  h("button", { ...attributes, disabled: !mayReply() }, label, key && h("kbd", key));

export const breakButton = (unit, site, key) =>
  ordering(site ? "Send on break" : "Break", runs("sendOnBreak", unit, site), key);

export const row = (kind, id, ...cells) =>
  h("li.row", { ...standsFor(kind, id), class: marks(kind, id), tabindex: -1 }, cells);

export const section = (name, note, rows) => [
  h("h2.group", { "data-key": name }, h("bdi", name), h("span", note)),
  h("ul", { "data-key": name }, rows),
];

const TROUBLES = { not_following: "not following", unit_stuck: "stuck", unit_quiet: "silent" };

/** What is wrong with a unit, each with a `word` and a `text`. */
export function troublesOf(unit) {
  const troubles = (isPast() ? [] : store.live.alarms)
    .filter(({ name, subject }) => name in TROUBLES && subject === unit.id)
    .map(({ name, text }) => ({ word: TROUBLES[name], text }));
  if (unit.silent && !troubles.some(({ word }) => word === "silent")) {
    troubles.push({ word: "silent", text: "It is silent, and gets no orders." });
  }
  return troubles;
}

export const trip = ({ from, to }) =>
  h("span.trip", from && [h("bdi.from", siteName(from)), " "], "→ ", h("bdi", siteName(to)));

/** What a unit is doing, and for how long it has or will. */
export function doing(unit) {
  const so = unit.since ? duration(secondsSince(unit.since)) : "";
  if (unit.status !== "available") {
    const where = (unit.status === "transporting" && hospitalOf(unit.hospital)?.name) || unit.call;
    return [[STATUSES[unit.status], where && h("bdi.aside", where)], so];
  }
  if (unit.astray) return ["Not at a post", ""];
  if (!unit.post) return ["Needs a post", so];
  if (unit.arrives) return [trip({ to: unit.post }), due(unit)];
  return [h("bdi", siteName(unit.post)), unit.arrived ? duration(secondsSince(unit.arrived)) : ""];
}

/** A time of day, since it holds the wait to set out and must not be taken for the drive. */
export const due = (unit) => `due ${clock(unit.arrives)}`;
