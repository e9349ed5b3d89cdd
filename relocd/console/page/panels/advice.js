// Advice on calls and breaks. The CAD dispatches, so only a break can be acted on here.

import { byId, h, patch } from "../dom.js";
import { clock, duration, percent } from "../format.js";
import { callOf, isPast, siteName, store, unitOf } from "../store.js";
import { breakButton, unitTag } from "./parts.js";

const KINDS = { "advice.dispatch": dispatch, "advice.reassign": reassign, "advice.break": rest };

export function drawAdvice() {
  const advice = isPast() ? [] : store.live.advice.filter(({ type }) => type in KINDS);
  const card = (each) => h("article.advice", { "data-key": each.id }, KINDS[each.type](each));
  byId("advice").hidden = !advice.length;
  patch(
    byId("advice"),
    h("h2", "Advice", h("span.count.lit", advice.length)),
    h("div.scroll", { tabindex: 0, role: "group", "aria-label": "Advice" }, advice.map(card)),
  );
}

const heading = (time, ...words) => h("h3", h("span.wide", words), h("span.time", clock(time)));

function dispatch({ call, units, time }) {
  const priority = callOf(call)?.priority ?? null;
  const row = ({ unit, eta_s, in_time, hole, hole_at, leaves }) =>
    h(
      "li",
      unitTag(unit, unitOf(unit)?.status),
      h("b", duration(eta_s)),
      !in_time && h("span.flag.bad", "late"),
      h(
        "span.aside",
        { title: hole_at && `Around ${siteName(hole_at)}` },
        leaves
          ? ["leaves ", h("bdi", leaves)]
          : hole >= 0.0005 &&
              `uncovers ${percent(hole)}${hole_at ? `, ${siteName(hole_at)}` : ""}`,
      ),
    );
  return [
    heading(time, "Send to ", h("bdi", call), priority !== null && h("span.aside", `P${priority}`)),
    h("ul", units.map(row)),
  ];
}

function reassign({ call, to, reason, time }) {
  return [heading(time, "Hand ", h("bdi", call), " to ", h("bdi", to)), h("p.reason", reason)];
}

function rest({ unit, site, due_by, reason, time }) {
  return [
    heading(time, "Break for ", h("bdi", unit)),
    h("p.reason", reason),
    h("footer", h("span.state", `Due by ${clock(due_by)}`), breakButton(unit, site)),
  ];
}
