// Demand shaded by its coverage, and the ground that a what-if would gain or lose.

import { colour, rem } from "../dom.js";
import { shown, store } from "../store.js";
import { isAskedFor, preview } from "../what-if.js";
import { cellsOf } from "./cells.js";
import { addSheet, trace } from "./sheet.js";

const LEVELS = ["none", "far", "once", "twice"];
// From thin demand to dense.
const STRENGTHS = [0.68, 0.86, 1];
let cells = null;
let sheet = null;
let painted = {};

export function drawCoverage() {
  const [answer, present, posted] = [preview(), shown().coverage_now, shown().coverage];
  const after = (answer?.after ?? posted).levels;
  // A dispatch is compared with the present posts, so that the map shows what the plan cannot mend.
  const before = (answer && answer.kind !== "dispatch" ? answer.before : posted).levels;
  // Unless the dispatcher has asked, the shading stays true and the effect is only outlined.
  const isAsked = isAskedFor();
  const levels = isAsked ? after : present.levels;
  const outlined = answer ? { before, after } : { before: "", after: "" };
  const wanted = { levels, ...outlined, isAsked, theme: store.theme };
  if (Object.keys(wanted).every((key) => wanted[key] === painted[key])) return;
  painted = wanted;
  if (sheet) return sheet.repaint();
  cells = withStrengths(cellsOf(store.region.demand));
  sheet = addSheet("coverage", 310, paint);
}

function withStrengths(all) {
  const densities = Float64Array.from(all, (cell) => cell.density).sort();
  const limits = [0.25, 0.6].map((share) => 0.999 * densities[Math.floor(all.length * share)]);
  const strength = ({ density }) => STRENGTHS[limits.filter((limit) => density >= limit).length];
  return all.map((cell, number) => ({ ...cell, number, strength: strength(cell) }));
}

function paint(pen, view) {
  const { levels, before, after, isAsked } = painted;
  const visible = cells.filter((cell) => cell.density > 0 && view.holds(cell.box));
  const fill = (style, alpha, isIn) => {
    pen.beginPath();
    for (const cell of visible) if (isIn(cell)) trace(pen, cell.corners, view);
    [pen.fillStyle, pen.globalAlpha] = [style, alpha];
    pen.fill();
  };
  LEVELS.forEach((name, level) => {
    for (const strength of STRENGTHS) {
      fill(
        colour(name),
        strength,
        (cell) => +levels[cell.number] === level && cell.strength === strength,
      );
    }
  });
  fill(hatch(pen, colour("none-hatch")), 1, ({ number }) => levels[number] === "0");

  const outline = (name, width, dashes, isIn) => {
    const isBorder = (beyond) => beyond >= 0 && !isIn(beyond);
    pen.beginPath();
    for (const { corners } of visible.filter((cell) => isIn(cell.number))) {
      corners.forEach((corner, i) => {
        if (isBorder(corner.beyond)) trace(pen, [corner, corners[(i + 1) % corners.length]], view);
      });
    }
    Object.assign(pen, {
      strokeStyle: colour(name),
      lineWidth: (width * rem()) / 14,
      globalAlpha: 1,
      lineCap: "round",
    });
    pen.setLineDash(dashes);
    pen.stroke();
  };
  outline("edge", 1, [], (number) => levels[number] >= "2");
  if (before === after) return;
  const [gains, loses] = [(n) => after[n] > before[n], (n) => after[n] < before[n]];
  if (isAsked) fill(colour("ground"), 0.5, ({ number }) => after[number] === before[number]);
  fill(colour("loss"), 0.12, ({ number }) => loses(number));
  fill(colour("gain"), 0.16, ({ number }) => gains(number));
  outline("loss", 1.5, [0.1, rem() / 4], loses);
  outline("gain", 1.3, [], gains);
}

/** Stripes, so that uncovered demand is told by more than its colour. */
function hatch(pen, style) {
  const size = Math.round(rem() / 2);
  const tile = Object.assign(document.createElement("canvas"), { width: size, height: size });
  const stripes = Object.assign(tile.getContext("2d"), { strokeStyle: style, lineWidth: size / 6 });
  for (const shift of [-size, 0, size]) {
    stripes.moveTo(shift - 1, size + 1);
    stripes.lineTo(shift + size + 1, -1);
  }
  stripes.stroke();
  return pen.createPattern(tile, "repeat");
}
