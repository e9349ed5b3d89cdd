// The patch of ground that each demand point stands for: all that is nearest to it, within reach.

import { groupBy } from "../dom.js";
import { flat } from "./map.js";
import { boxAround } from "./sheet.js";

const CORNERS = 16;
const LEAST_SPACING = 1e-4;

/** A cell's corners each name the point `beyond` the edge that starts there, or -1 for none. */
export function cellsOf(demand) {
  const points = demand.lat.map((lat, number) => ({ ...flat(lat, demand.lon[number]), number }));
  const reach = 0.95 * spacing(points);
  const [widest, side] = [1.7 * reach, 3.4 * reach];
  const square = (x, y) => `${Math.floor(x / side)} ${Math.floor(y / side)}`;
  const squares = groupBy(points, ({ x, y }) => square(x, y));
  const steps = [-side, 0, side];
  return points.map((point) => {
    const around = steps.flatMap((dx) =>
      steps.flatMap((dy) => squares.get(square(point.x + dx, point.y + dy)) ?? []),
    );
    const within = (radius) =>
      around.reduce((kept, other) => clipped(kept, point, other), disc(point, radius));
    // A cell with neighbours all round may stretch further, so that small gaps leave no holes.
    const wide = within(widest);
    const corners = wide.every((corner) => corner.beyond >= 0) ? wide : within(reach);
    return {
      corners,
      box: boxAround(corners),
      density: demand.weight[point.number] / area(corners),
    };
  });
}

/** A generous distance between neighbours, from a sample of the points. */
function spacing(points) {
  const stride = Math.ceil(points.length / 150);
  const gaps = points
    .filter((_, i) => i % stride === 0)
    .map((point) => {
      const away = Float64Array.from(points, (other) =>
        Math.hypot(other.x - point.x, other.y - point.y),
      );
      const apart = away.filter((each) => each > LEAST_SPACING).sort();
      return apart[points.length < 20 ? 0 : 2] ?? apart[0] ?? 0.01;
    });
  return Float64Array.from(gaps).sort()[Math.floor(gaps.length * 0.75)];
}

const disc = ({ x, y }, radius) =>
  Array.from({ length: CORNERS }, (_, i) => {
    const angle = (2 * Math.PI * i) / CORNERS;
    return { x: x + radius * Math.cos(angle), y: y + radius * Math.sin(angle), beyond: -1 };
  });

/** Without the part that is nearer to the other point. */
function clipped(corners, point, other) {
  const [dx, dy] = [other.x - point.x, other.y - point.y];
  const over = ({ x, y }) => (x - point.x - dx / 2) * dx + (y - point.y - dy / 2) * dy;
  if (corners.every((corner) => over(corner) <= 0)) return corners;
  return corners.flatMap((corner, i) => {
    const next = corners[(i + 1) % corners.length];
    const [here, there] = [over(corner), over(next)];
    if (here > 0 === there > 0) return here > 0 ? [] : [corner];
    const part = here / (here - there);
    const cut = {
      x: corner.x + (next.x - corner.x) * part,
      y: corner.y + (next.y - corner.y) * part,
    };
    return here > 0
      ? [{ ...cut, beyond: corner.beyond }]
      : [corner, { ...cut, beyond: other.number }];
  });
}

function area(corners) {
  const slices = corners.map((corner, i) => {
    const next = corners[(i + 1) % corners.length];
    return ((corner.x - next.x) * (corner.y + next.y - 2 * corners[0].y)) / 2;
  });
  return Math.abs(slices.reduce((sum, slice) => sum + slice, 0));
}
