// The unit, post, call or order in question, and its what-if.

import { byId, h, patch, runs } from "../dom.js";
import { clock, secondsSince, stopwatch } from "../format.js";
import {
  callOf,
  is,
  isClosed,
  isLive,
  orderOf,
  siteName,
  siteOf,
  store,
  unitOf,
  unitsAt,
} from "../store.js";
import { isFreeUnit, preview, subject, triedMove } from "../what-if.js";
import { effect } from "./effect.js";
import { action, breakButton, doing, empty, ordering, trip, troublesOf, unitTag } from "./parts.js";

const KINDS = {
  unit: [unitOf, aboutUnit],
  site: [siteOf, aboutSite],
  call: [callOf, aboutCall],
  order: [orderOf, aboutOrder],
};

export function drawInspector() {
  const thing = subject();
  const [find, about] = KINDS[thing?.kind] ?? [];
  const found = find?.(thing.id);
  const isSelected = Boolean(found) && is(store.selected, thing.kind, thing.id);
  const hint =
    "Point at a free unit to see the plan for its dispatch. " +
    "Select it, then a post, to try a move and order it.";
  const [title, ...body] = found ? about(found, isSelected) : ["What if", empty(null, hint)];
  const clear = h(
    "button.plain",
    { ...runs("deselect"), "aria-label": "Clear the selection" },
    "✕",
  );
  const details = h("div.scroll", { tabindex: 0, role: "group", "aria-label": "Details" }, body);
  patch(byId("inspector"), h("h2", h("span", title), isSelected && clear), details);
  byId("inspector").classList.toggle("chosen", Boolean(store.selected));
  const choice = byId("trial");
  if (choice && choice.value !== (store.trial ?? "")) choice.value = store.trial ?? "";
}

function aboutUnit(unit, isSelected) {
  const asks = isFreeUnit({ kind: "unit", id: unit.id }) && isLive();
  const answer = preview();
  const [what, time] = doing(unit);
  const title = answer?.kind === "move" ? `If moved to ${siteName(answer.site)}` : "If dispatched";
  const facts = [
    unit.type,
    unit.shift_end && `shift ends ${clock(unit.shift_end)}`,
    unit.pinned && "pinned",
    unit.held_until && `left alone until ${clock(unit.held_until)}`,
    unit.break_by && `break due by ${clock(unit.break_by)}`,
  ];
  const tried = triedMove();
  return [
    asks ? title : "Unit",
    h("h3", unitTag(unit.id, unit.status), h("span.trip", what), h("span.drive", time)),
    isSelected &&
      h(
        "div.actions",
        asks && posts(),
        tried
          ? ordering("Order move", { ...runs("move", unit.id, tried.site), class: "primary" }, "M")
          : [
              asks && breakButton(unit.id, null, "B"),
              action(unit.pinned ? "Unpin" : "Pin", "P", "pin", unit.id, !unit.pinned),
            ],
      ),
    troublesOf(unit).map(({ text }) => h("p.note.problem", text)),
    asks && effect(answer),
    facts.some(Boolean) && h("p.note", facts.filter(Boolean).join(" · ")),
  ];
}

const posts = () =>
  h(
    "select",
    { id: "trial", "aria-label": "Try a move" },
    h("option", { value: "" }, "Try a move to…"),
    store.region.sites.map((site) => h("option", { value: site.id }, site.name)),
  );

function aboutSite(site, isSelected) {
  const [units, closed] = [unitsAt(site.id), isClosed(site.id)];
  return [
    closed ? "Closed post" : "Post",
    h("h3", h("bdi.trip", site.name), site.name !== site.id && h("bdi.drive", site.id)),
    isSelected &&
      h("div.actions", action(closed ? "Reopen" : "Close post", "C", "open", site.id, closed)),
    h("p.note", `${units.length} of ${site.capacity} places taken`),
    !site.facilities && h("p.note", "No facilities"),
    h(
      "p.tags",
      units.map((unit) => unitTag(unit.id)),
    ),
  ];
}

function aboutCall(call) {
  const facts = [
    call.priority !== null && `Priority ${call.priority}`,
    `received ${clock(call.time)}`,
    call.reached ? `reached ${clock(call.reached)}` : `due ${clock(call.due)}`,
  ];
  return [
    "Call",
    h("h3", h("bdi.trip", call.id), h("span.drive", stopwatch(secondsSince(call.time)))),
    h("p.note", facts.filter(Boolean).join(" · ")),
    h(
      "p.tags",
      call.units.map((id) => unitTag(id, unitOf(id)?.status)),
    ),
  ];
}

function aboutOrder(order) {
  const heading = h("h3", unitTag(order.unit), trip(order));
  if (!isLive()) return ["Order", heading, h("p.note", order.reason)];
  return ["The order's effect", heading, effect(preview())];
}
