// Since local midnight: late calls, each crew's moves, and earlier orders.

import { h, runs } from "../dom.js";
import { clock, count, duration, percent, stopwatch } from "../format.js";
import { store } from "../store.js";
import { empty, section, trip, unitTag } from "./parts.js";

const MOST_LATE_CALLS = 200;

export function todayInBrief() {
  if (!store.today) return null;
  const { calls_reached, late_calls, mean_to_scene_s, crews } = store.today;
  const late = late_calls.length;
  const figure = (name, value, note) =>
    h("div.figure", h("small", name), h("p", h("b", value), h("span", note)));
  return h(
    "div.brief",
    figure("Late today", late, calls_reached > 0 && `of ${calls_reached}`),
    figure("Call to scene", mean_to_scene_s === null ? "–" : stopwatch(mean_to_scene_s), "mean"),
    figure(
      "Moves",
      crews.reduce((sum, crew) => sum + crew.moves, 0),
    ),
  );
}

export function todayInFull() {
  if (!store.today) return empty("Reading the journal…", store.historyError);
  const { late_calls, calls_reached, crews } = store.today;
  const busiest = crews
    .filter((crew) => crew.moves || crew.rejected || crew.not_followed)
    .sort((a, b) => b.moves - a.moves);
  const part = (name, note, rows) =>
    section(name, note, rows.length ? rows : h("li.row.none", "None"));
  return [
    part(
      "Moves by crew",
      null,
      busiest.map((crew) => crewRow(crew, busiest[0].moves)),
    ),
    part(
      "Late calls",
      calls_reached > 0 && percent(late_calls.length / calls_reached),
      late_calls.slice(0, MOST_LATE_CALLS).map(lateRow),
    ),
  ];
}

export function earlierOrders(listed) {
  const ids = new Set(listed.map((order) => order.id));
  const earlier = (store.today?.orders ?? []).filter((order) => !ids.has(order.id));
  if (!earlier.length) return null;
  const list = h("ul.earlier", { "aria-live": "off" }, earlier.map(orderRow));
  list.querySelector(".row").tabIndex = 0;
  return [h("h3.group", "Earlier today"), list];
}

const crewRow = ({ unit, moves, travel_s, rejected, not_followed }, most) =>
  h(
    "li.row.crew",
    { "data-key": unit },
    unitTag(unit),
    h("progress", { value: moves, max: Math.max(most, 4), "aria-hidden": "true" }),
    rejected > 0 && h("span.flag", `${rejected} rejected`),
    not_followed > 0 && h("span.flag", `${not_followed} ignored`),
    h("span.drive", count(moves, "move"), moves > 0 && `, ${duration(travel_s)}`),
  );

/** A row that takes the map back to its moment. */
const moment = (time, title, ...cells) =>
  h(
    "li",
    h(
      "button.row",
      { ...runs("goBack", time), title, tabindex: -1 },
      h("span.time", clock(time)),
      cells,
    ),
  );

const lateRow = ({ call, time, reached, unit, to_scene_s }) =>
  moment(
    time ?? reached,
    "Show the map as this call came in",
    h("span.wide", h("bdi", call), unit && h("bdi.aside", unit)),
    h("span.drive", stopwatch(to_scene_s)),
  );

const orderRow = (order) =>
  moment(
    order.time,
    order.by ? `${order.reason} (${order.by})` : order.reason,
    h("span.wide", h("b", h("bdi", order.unit)), " ", trip(order)),
    order.fate !== "issued" && h("span.flag", order.fate.replace("_", " ")),
  );
