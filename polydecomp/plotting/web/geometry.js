// The boxes and paths of shapes, and which shapes are cut.

/** @import { Box, Cut, Fragment, Piece, Point, Shape } from "./types.js" */

/** @param {Piece} piece @returns {piece is Fragment} */
export function isFragment(piece) {
  return !piece.reason;
}

/** @param {Shape} shape @returns {shape is Cut} */
export function isCut(shape) {
  return Boolean(shape.order);
}

/** @param {Box[]} boxes @returns {Box} */
export function boxOf(boxes) {
  const whole = [Infinity, Infinity, -Infinity, -Infinity];
  for (const box of boxes) {
    for (const axis of [0, 1]) {
      whole[axis] = Math.min(whole[axis], box[axis]);
      whole[axis + 2] = Math.max(whole[axis + 2], box[axis + 2]);
    }
  }
  return whole;
}

/** @param {Point[]} points */
export function boxRound(points) {
  return boxOf(points.map((at) => [...at, ...at]));
}

/** @param {Shape} shape */
export function measure(shape) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const ring of shape.rings) {
    for (let at = 0; at < ring.length; at++) {
      box[at % 2] = Math.min(box[at % 2], ring[at]);
      box[(at % 2) + 2] = Math.max(box[(at % 2) + 2], ring[at]);
    }
  }
  shape.box = box;
  shape.size = Math.max(box[2] - box[0], box[3] - box[1]);
}

/** @param {Shape} shape */
export function pathOf(shape) {
  if (shape.path) return shape.path;
  shape.path = new Path2D();
  for (const ring of shape.rings) {
    shape.path.moveTo(ring[0], ring[1]);
    for (let at = 2; at < ring.length; at += 2) shape.path.lineTo(ring[at], ring[at + 1]);
    shape.path.closePath();
  }
  return shape.path;
}

/** @param {Box} box @param {Box} other */
export function meets(box, [left, top, right, bottom]) {
  return box[0] <= right && box[2] >= left && box[1] <= bottom && box[3] >= top;
}
