// Draws the map. A full drawing is kept as a bitmap, which is only moved while the user pans or
// zooms.

import { element, numberText, required } from "./dom.js";
import { isCut, isFragment, meets, pathOf } from "./geometry.js";

/** @import { TissueMap } from "./map.js" */
/** @import { Colouring, Cut, Shape } from "./types.js" */
/** @typedef {CanvasRenderingContext2D} Pen */

const DOT = 2.5; // px: a smaller piece is drawn as a square, without an outline
const LABELLED = 30; // px: larger pieces have their well or order written on them
const INK = "#1d2733";
const UNCUT = "#ebe7dd";
const ACCENT = "#c2185b";

/** @param {HTMLCanvasElement} canvas */
export function penOf(canvas) {
  return required(canvas.getContext("2d"));
}

/** @param {Pen} pen @param {string} ground @param {(ink: Pen) => void} draw */
function pattern(pen, ground, draw) {
  const tile = element("canvas", { width: 6, height: 6 });
  const ink = penOf(tile);
  ink.fillStyle = ground;
  ink.fillRect(0, 0, 6, 6);
  ink.fillStyle = ink.strokeStyle = "#59636e";
  draw(ink);
  return required(pen.createPattern(tile, "repeat"));
}

/**
 * @param {Pen} pen @param {string} text
 * @param {number} x @param {number} y @param {string} colour
 */
function write(pen, text, x, y, colour) {
  Object.assign(pen, { strokeStyle: "#ffffffcc", lineWidth: 3, fillStyle: colour });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

export class Painter {
  bitmap = element("canvas");
  drawn = { scale: 1, x: 0, y: 0 }; // the view that the bitmap shows
  drawTime = Infinity; // ms that the bitmap took
  isStale = false;
  /** @type {number | null} */
  queued = null;

  /** @param {TissueMap} map */
  constructor(map) {
    this.map = map;
    this.hatch = pattern(map.pen, "#e3e6ea", (ink) => ink.stroke(new Path2D("M0 6L6 0")));
    this.dots = pattern(map.pen, "#ffffff80", (ink) => ink.fillRect(2, 2, 1.3, 1.3));
  }

  /** @param {Colouring} colouring */
  setFills(colouring) {
    const { pieces, waste, keepOut } = this.map.shown;
    for (const piece of pieces) {
      piece.fill = piece.isUncut ? UNCUT : isFragment(piece) ? colouring.colour(piece) : this.hatch;
    }
    for (const shape of waste) shape.fill = this.dots;
    for (const shape of keepOut) shape.fill = "#c9ced666";
  }

  /** @param {boolean} anew */
  redraw(anew) {
    this.isStale ||= anew;
    this.queued ??= requestAnimationFrame(() => {
      this.queued = null;
      if (!this.map.canvas.clientWidth) return;
      if (this.isStale) this.drawBitmap();
      this.drawFrame();
    });
  }

  /** @param {HTMLCanvasElement} canvas */
  cleared(canvas) {
    canvas.width = this.map.canvas.clientWidth * devicePixelRatio;
    canvas.height = this.map.canvas.clientHeight * devicePixelRatio;
    const pen = penOf(canvas);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineJoin = "round";
    pen.font = "12px system-ui, sans-serif";
    pen.strokeStyle = INK;
    return pen;
  }

  drawBitmap() {
    const began = performance.now();
    const { map } = this;
    const { hasPath, text } = required(map.colouring);
    const { scale, x, y } = map.view;
    const pen = this.cleared(this.bitmap);
    this.drawn = { scale, x, y };
    const sight = [
      ...map.toMap(0, 0),
      ...map.toMap(map.canvas.clientWidth, map.canvas.clientHeight),
    ];
    const visible = map.shapes.filter((shape) => meets(shape.box, sight)).reverse();
    pen.save();
    pen.transform(scale, 0, 0, scale, x, y);
    for (const { image, box } of map.pictures.filter(({ image }) => image.complete)) {
      const [left, top, right, bottom] = map.boxOnMap(box);
      pen.drawImage(image, left, top, right - left, bottom - top);
    }
    this.drawShapes(pen, visible);
    if (hasPath) this.drawPath(pen);
    else this.drawSkeleton(pen);
    pen.restore();
    if (text) this.drawLabels(pen, visible.filter(isCut), text);
    this.isStale = false;
    this.drawTime = performance.now() - began;
  }

  /** @param {Pen} pen @param {Shape[]} shapes */
  drawShapes(pen, shapes) {
    const { chosen, hasUncut, onPlace, pictures, turn } = this.map;
    const { scale } = this.map.view;
    for (const fill of [this.hatch, this.dots]) fill.setTransform(new DOMMatrix().scale(1 / scale));
    // While marks are placed, it is the tissue that must be seen.
    const cover = !pictures.length ? 1 : onPlace ? 0.1 : 0.45;
    for (const shape of shapes) {
      const isFaded = (chosen && !chosen.has(shape)) || (isCut(shape) && shape.order < turn);
      pen.globalAlpha = (isFaded ? 0.15 : 1) * cover;
      pen.fillStyle = shape.fill;
      if (shape.size * scale < DOT) {
        const side = Math.max(shape.size, (hasUncut && shape.order ? 2 * DOT : 1) / scale);
        pen.fillRect(shape.box[0], shape.box[1], side, side);
        continue;
      }
      pen.fill(pathOf(shape), "evenodd");
      if (shape.size * scale < 2 * DOT) continue;
      pen.globalAlpha = isFaded || !shape.area || shape.isUncut ? 0.25 : 1;
      const standsOut = shape.isFaulty || shape.isMarked;
      pen.lineWidth = standsOut ? 3 / scale : Math.min(0.8 / scale, shape.size / 30);
      pen.strokeStyle = standsOut ? ACCENT : INK;
      pen.stroke(pathOf(shape));
    }
    pen.globalAlpha = 1;
  }

  /** @param {Pen} pen */
  drawPath(pen) {
    const { scale } = this.map.view;
    const path = this.map.shapes.filter(isCut).sort((a, b) => a.order - b.order);
    if (!path.length || path[0].size * scale < 2 * DOT) return;
    pen.beginPath();
    for (const { middle } of path) pen.lineTo(middle[0], middle[1]);
    pen.strokeStyle = ACCENT;
    pen.lineWidth = 1.2 / scale;
    pen.stroke();
  }

  /** @param {Pen} pen */
  drawSkeleton(pen) {
    pen.beginPath();
    for (const [x, y, endX, endY] of this.map.shown.skeleton ?? []) {
      pen.moveTo(x, y);
      pen.lineTo(endX, endY);
    }
    Object.assign(pen, { strokeStyle: ACCENT, lineWidth: 1.2 / this.map.view.scale });
    pen.stroke();
  }

  /** @param {Pen} pen @param {Cut[]} cuts @param {(cut: Cut) => string} textOf */
  drawLabels(pen, cuts, textOf) {
    const { scale, x, y } = this.map.view;
    Object.assign(pen, {
      textAlign: "center",
      textBaseline: "middle",
      font: "11px system-ui, sans-serif",
    });
    const meanSize = cuts.reduce((sum, cut) => sum + cut.size, 0) / cuts.length;
    for (const cut of meanSize * scale > LABELLED ? cuts : []) {
      write(pen, textOf(cut), cut.middle[0] * scale + x, cut.middle[1] * scale + y, INK);
    }
  }

  drawFrame() {
    const { canvas, pointed } = this.map;
    const { scale, x, y } = this.map.view;
    const pen = this.cleared(canvas);
    const ratio = scale / this.drawn.scale;
    const [left, top] = [x - this.drawn.x * ratio, y - this.drawn.y * ratio];
    pen.drawImage(this.bitmap, left, top, canvas.clientWidth * ratio, canvas.clientHeight * ratio);
    if (pointed) {
      pen.save();
      pen.transform(scale, 0, 0, scale, x, y);
      pen.lineWidth = 2.5 / scale;
      pen.stroke(pathOf(pointed));
      pen.restore();
    }
    this.drawMarks(pen);
    this.drawScaleBar(pen);
  }

  /** @param {Pen} pen */
  drawMarks(pen) {
    const marks = this.map.marks.map((mark) => {
      const [x, y] = this.map.toScreen(mark.at);
      return { ...mark, x, y };
    });
    pen.beginPath();
    for (const { x, y } of marks.filter((mark) => !mark.isLandmark).slice(0, 3)) pen.lineTo(x, y);
    pen.closePath();
    pen.setLineDash([6, 5]);
    Object.assign(pen, { strokeStyle: `${ACCENT}99`, lineWidth: 1 });
    pen.stroke();
    pen.setLineDash([]);
    for (const { name, x, y } of marks) {
      write(pen, name, x + 8, y - 6, ACCENT);
      pen.fillRect(x - 6, y - 1, 12, 2);
      pen.fillRect(x - 1, y - 6, 2, 12);
    }
  }

  /** @param {Pen} pen */
  drawScaleBar(pen) {
    const { step, unit } = this.map.shown;
    const { scale } = this.map.view;
    const height = this.map.canvas.clientHeight;
    const room = (130 * step) / scale;
    const power = 10 ** Math.floor(Math.log10(room));
    const length = ([5, 2].find((n) => n * power <= room) ?? 1) * power;
    write(pen, `${numberText(length)} ${unit}`, 12, height - 20, INK);
    pen.fillRect(12, height - 14, (length * scale) / step, 3);
  }
}
