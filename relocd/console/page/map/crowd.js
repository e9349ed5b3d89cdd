// Finding room for labels, so that none hides another.

// In half widths and half heights of a label, nearest first. Above is before below, where names go.
const AROUND = [0, 1, -1, 3, -3]
  .flatMap((across) => [0, -1, 1, -2, 2, -3, 3, -5, 5, -7, 7].map((down) => [across, down]))
  .sort((a, b) => Math.hypot(2 * a[0], a[1]) - Math.hypot(2 * b[0], b[1]));

export class Crowd {
  #boxes = [];

  add({ x, y }, width, height) {
    this.#boxes.push({ x, y, width, height });
  }

  /** Takes the box around a point, if it is free. */
  claim(point, width, height) {
    const overlaps = (box) =>
      2 * Math.abs(box.x - point.x) < box.width + width &&
      2 * Math.abs(box.y - point.y) < box.height + height;
    if (this.#boxes.some(overlaps)) return false;
    this.add(point, width, height);
    return true;
  }

  /** The offset from a point to a free box on it or beside it, or undefined if there is none. */
  fit(point, width, height, gap) {
    const reach = (step, size) => (step * size) / 2 + Math.sign(step) * gap;
    return AROUND.map(([across, down]) => ({
      x: reach(across, width),
      y: reach(down, height),
    })).find(({ x, y }) => this.claim({ x: point.x + x, y: point.y + y }, width, height));
  }
}
