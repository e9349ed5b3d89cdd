// Finding room for labels, so that none hides another.

// Steps in label widths and heights: above first, as the names of posts go below.
const AROUND = [[0, -1], [1, 0], [-1, 0], [1, -1], [-1, -1], [0, 1], [1, 1], [-1, 1], [0, -3], [0, 3]];

export class Crowd {
  #boxes = [];

  add({ x, y }, width, height) {
    this.#boxes.push({ x, y, width, height });
  }

  /** Takes the box around a point, if it is free. */
  claim(point, width, height) {
    const overlaps = (box) =>
      2 * Math.abs(box.x - point.x) < box.width + width && 2 * Math.abs(box.y - point.y) < box.height + height;
    if (this.#boxes.some(overlaps)) return false;
    this.add(point, width, height);
    return true;
  }

  /** The offset from a point to a free box on it or beside it, or undefined if there is none. */
  fit(point, width, height, gap) {
    const reach = (step, size) => (step * size) / 2 + Math.sign(step) * gap;
    return [[0, 0], ...AROUND]
      .map(([across, down]) => ({ x: reach(across, width), y: reach(down, height) }))
      .find(({ x, y }) => this.claim({ x: point.x + x, y: point.y + y }, width, height));
  }
}
