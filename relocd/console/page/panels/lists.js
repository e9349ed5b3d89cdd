// Units, posts, open calls and today, each on a tab.

import { byId, groupBy, h, patch, runs, standsFor } from "../dom.js";
import { STATUSES, secondsSince, stopwatch } from "../format.js";
import { isClosed, isOverdue, isPast, shown, store, unitOf, unitsAt } from "../store.js";
import { doing, empty, marks, unitTag } from "./parts.js";
import { todayInBrief, todayInFull } from "./today.js";

const TABS = {
  units: ["Units", units],
  calls: ["Calls", calls],
  posts: ["Posts", posts],
  today: ["Today", todayInFull],
};
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export function drawLists() {
  const tabs = Object.entries(TABS).map(([tab, [name]]) =>
    h(
      "button",
      { ...runs("tab", tab), role: "tab", "aria-selected": String(tab === store.tab) },
      name,
    ),
  );
  patch(
    byId("lists"),
    h("nav", { role: "tablist" }, tabs),
    h("div.scroll", { role: "tabpanel", "data-key": store.tab }, TABS[store.tab][1]()),
    todayInBrief(),
  );
}

const row = (kind, id, ...cells) =>
  h("li.row", { ...standsFor(kind, id), class: marks(kind, id), tabindex: 0 }, cells);

function units() {
  const stage = ({ status }) =>
    status === "available"
      ? "Free"
      : ["on_break", "out_of_service"].includes(status)
        ? "Unavailable"
        : "On a call";
  const order = Object.keys(STATUSES);
  const sorted = [...shown().units].sort(
    (a, b) => order.indexOf(a.status) - order.indexOf(b.status) || byName(a.id, b.id),
  );
  if (!sorted.length) return empty("No units on duty");
  return [...groupBy(sorted, stage)].map(([name, group]) => [
    h("h4", { "data-key": name }, name, h("span", group.length)),
    h("ul", { "data-key": name }, group.map(unitRow)),
  ]);
}

function unitRow(unit) {
  const [what, time] = doing(unit);
  const alarms = isPast() ? [] : store.live.health.alarms;
  const quiet = alarms.find(({ name, subject }) => name === "unit_quiet" && subject === unit.id);
  return row(
    "unit",
    unit.id,
    unitTag(unit.id, unit.status),
    h("span.wide", what),
    unit.pinned && h("span.flag", "pinned"),
    quiet && h("span.flag", { title: quiet.text }, "quiet"),
    h("span.drive", time),
  );
}

function calls() {
  const rows = [...shown().calls]
    .reverse()
    .map((call) =>
      row(
        "call",
        call.id,
        h(
          "span.wide",
          h("bdi", call.id),
          call.priority !== null && h("span.aside", `P${call.priority}`),
        ),
        isOverdue(call) && h("span.flag.bad", "late"),
        call.units.length
          ? call.units.map((id) => unitTag(id, unitOf(id)?.status))
          : h("span.flag", "waiting"),
        h("span.drive", stopwatch(secondsSince(call.time))),
      ),
    );
  return rows.length ? h("ul", rows) : empty("No open calls");
}

function posts() {
  const sites = [...store.region.sites].sort((a, b) => byName(a.name, b.name));
  const rows = sites.map(({ id, name }) =>
    row(
      "site",
      id,
      h("span.wide", h("bdi", name), name !== id && h("bdi.aside", id)),
      isClosed(id) && h("span.flag.bad", "closed"),
      unitsAt(id).map((unit) => unitTag(unit.id)),
    ),
  );
  return h("ul", rows);
}
