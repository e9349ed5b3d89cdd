// Units, open calls, posts and today, each on a tab.

import { byId, h, patch, runs } from "../dom.js";
import { byName, clock, secondsSince, stopwatch } from "../format.js";
import { isClosed, isOverdue, mayAct, shown, store, unitOf, unitsAt } from "../store.js";
import { empty, row, section, unitTag } from "./parts.js";
import { todayInBrief, todayInFull } from "./today.js";
import { unitList } from "./units.js";

const TABS = {
  units: ["Units", unitList],
  calls: ["Calls", calls],
  posts: ["Posts", posts],
  today: ["Today", todayInFull],
};

export function drawLists() {
  const tabs = Object.entries(TABS).map(([tab, [name]]) => {
    const isOpen = tab === store.tab;
    const state = { "aria-selected": String(isOpen), tabindex: isOpen ? 0 : -1 };
    return h("button", { ...runs("tab", tab), role: "tab", ...state }, name);
  });
  const [name, content] = TABS[store.tab];
  const panel = h(
    "div.scroll",
    { role: "tabpanel", "aria-label": name, "data-key": store.tab },
    content(),
  );
  // A list is one stop for the Tab key; the arrow keys move within it.
  (panel.querySelector(".row[tabindex]") ?? panel).tabIndex = 0;
  patch(byId("lists"), h("div.tabs", { role: "tablist" }, tabs), panel, todayInBrief());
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
  const spots = shown().hotspots.map(hotspot);
  return spots.length
    ? [section("Hot spots", spots.length, spots), section("Posts", rows.length, rows)]
    : h("ul", rows);
}

const hotspot = ({ id, share, until }) =>
  h(
    "li.row",
    { "data-key": id },
    h("span.wide", h("bdi", id), h("span.aside", `+${Math.round(share * 100)}%`)),
    until && h("span.drive", `until ${clock(until)}`),
    h("button.small", { ...runs("endHotspot", id), disabled: !mayAct() }, "End"),
  );
