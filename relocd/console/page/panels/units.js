// The units by what they are doing, those at each hospital, and the breaks that are due.

import { groupBy, h } from "../dom.js";
import { STATUSES, byName, clock, duration, secondsSince } from "../format.js";
import { hospitalOf, isPast, shown, store } from "../store.js";
import { doing, empty, row, section, troublesOf, unitTag } from "./parts.js";

const LONG_HANDOVER_S = 1800;
const STAGES = ["Free", "On a call", "Unavailable"];

/** Those whose name has the typed text in it, the exact one first. */
export function foundUnits() {
  const plain = (text) => text.toLowerCase().replace(/[\s_-]/g, "");
  const wanted = plain(store.search);
  const fit = ({ id }) => (plain(id) === wanted ? 0 : plain(id).startsWith(wanted) ? 1 : 2);
  return shown()
    .units.filter(({ id }) => plain(id).includes(wanted))
    .sort((a, b) => fit(a) - fit(b) || byName(a.id, b.id));
}

export function unitList() {
  if (store.search.trim()) {
    const found = foundUnits();
    if (!found.length) return empty("No unit on duty has that name");
    return section("Found", found.length, found.map(unitRow));
  }
  const order = Object.keys(STATUSES);
  const units = [...shown().units].sort(
    (a, b) => order.indexOf(a.status) - order.indexOf(b.status) || byName(a.id, b.id),
  );
  if (!units.length) return empty("No units on duty");
  const stages = groupBy(units, stage);
  const [free, busy, away] = STAGES.map(
    (name) =>
      stages.has(name) && section(name, stages.get(name).length, stages.get(name).map(unitRow)),
  );
  return [free, busy, hospitals(stages.get("hospital") ?? []), away, breaksDue(units)];
}

function stage({ status }) {
  if (status === "at_hospital") return "hospital";
  if (status === "available") return "Free";
  return ["on_break", "out_of_service"].includes(status) ? "Unavailable" : "On a call";
}

function unitRow(unit) {
  const [what, time] = doing(unit);
  const isHeldUp = unit.status === "at_hospital" && secondsSince(unit.since) > LONG_HANDOVER_S;
  return row(
    "unit",
    unit.id,
    unitTag(unit.id, unit.status),
    h("span.wide", what),
    unit.pinned && h("span.flag", "pinned"),
    unit.sent_on_break && h("span.flag", "break"),
    troublesOf(unit).map(({ word, text }) => h("span.flag.bad", { title: text }, word)),
    h("span.drive", { class: isHeldUp && "long" }, time),
  );
}

function hospitals(waiting) {
  const longestFirst = waiting.sort((a, b) => Date.parse(a.since) - Date.parse(b.since));
  return [...groupBy(longestFirst, (unit) => unit.hospital)].map(([id, units]) => {
    const coming = shown().units.filter((u) => u.status === "transporting" && u.hospital === id);
    const note = `${units.length} waiting${id && coming.length ? `, ${coming.length} coming` : ""}`;
    return section(hospitalOf(id)?.name ?? "At a hospital", note, units.map(unitRow));
  });
}

function breaksDue(units) {
  const due = units
    .filter((unit) => unit.break_by)
    .sort((a, b) => Date.parse(a.break_by) - Date.parse(b.break_by) || byName(a.id, b.id));
  const line = ({ id, status, break_by, sent_on_break }) => {
    const overS = secondsSince(break_by);
    return row(
      "unit",
      id,
      unitTag(id, status),
      h("span.wide", sent_on_break ? "Sent on its break" : `Due by ${clock(break_by)}`),
      overS > 0 && h("span.flag.bad", `${duration(overS)} overdue`),
    );
  };
  return due.length > 0 && !isPast() && section("Breaks due", due.length, due.map(line));
}
