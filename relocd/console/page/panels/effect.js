// A what-if in figures.

import { h } from "../dom.js";
import { duration, measures, percent } from "../format.js";
import { shown } from "../store.js";
import { trip, unitTag } from "./parts.js";

const COLUMNS = {
  order: ["Without", "With"],
  move: ["As it is", "If moved"],
  dispatch: ["Unit gone", "With plan"],
};

const RULES = {
  site_closed: "the post is closed",
  opening_hours: "outside its opening hours",
  unit_type: "not for this type of unit",
  district: "outside the unit's district",
  rejected: "an order was rejected lately",
  pinned: "the unit is pinned",
  awaiting_reply: "an order awaits its reply",
  shift_end: "the shift ends soon",
  no_facilities: "the post has no facilities",
  long_trip: "the trip is too long",
  round_trip: "it left that post lately",
  rest: "it is resting after a move",
  over_capacity: "the post is full",
  no_site_left: "no post can take this unit",
};

export function effect(answer) {
  if (!answer) return h("p.note", "Working it out…");
  return [
    table(answer),
    answer.kind === "dispatch" && plan(answer),
    answer.kind === "move" && verdict(answer),
  ];
}

function table({ kind, before, after, moves }) {
  // With no plan to show, the loss itself is the news.
  const isLoss = kind === "dispatch" && !moves.length;
  const [was, is] = isLoss ? [shown().coverage, before] : [before, after];
  const names = isLoss ? ["As it is", "Unit gone"] : COLUMNS[kind];
  const rows = measures().map(([key, name]) =>
    h(
      "tr",
      h("th", name),
      h("td", percent(was[key])),
      h("td", h("b", percent(is[key]))),
      change(parseFloat(percent(is[key])) - parseFloat(percent(was[key]))),
    ),
  );
  return h(
    "table.effect",
    h(
      "tr",
      h("th", "Once all arrive"),
      names.map((name) => h("th", name)),
      h("th", "Change"),
    ),
    rows,
  );
}

/** Between the figures as they are shown, so that the row adds up. */
function change(difference) {
  const points = Math.abs(difference).toFixed(1);
  if (points === "0.0") return h("td.same", "–");
  return difference > 0 ? h("td.gain", `▲ ${points}`) : h("td.loss", `▼ ${points}`);
}

function plan({ ready, moves }) {
  if (!ready) return h("p.note", "The plan for this dispatch is not ready yet.");
  if (!moves.length) return h("p.note", "The plan is that nobody moves.");
  const row = (move) =>
    h(
      "li",
      { title: move.reason },
      unitTag(move.unit),
      trip(move),
      h("span.drive", duration(move.travel_s)),
    );
  return h("ul.plan", moves.map(row));
}

function verdict({ moves, broken_rules }) {
  const drive = `${duration(moves[0].travel_s)} away.`;
  if (!broken_rules.length) return h("p.note", `${drive} It breaks no rule.`);
  const rules = broken_rules.map((rule) => RULES[rule] ?? rule.replaceAll("_", " "));
  return h("p.note.warning", `${drive} Against the rules: ${rules.join("; ")}.`);
}
