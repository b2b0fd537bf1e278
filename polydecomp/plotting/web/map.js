// The map: what it shows, which part of that is in sight, and what is pointed at.

import { element, required } from "./dom.js";
import { boxOf, boxRound, measure, meets, pathOf } from "./geometry.js";
import { listen } from "./gestures.js";
import { Painter, penOf } from "./painting.js";

/** @import { Box, Colouring, MapMark, Picture, Point, Shape, ViewData } from "./types.js" */

const SETTLE = 140; // ms without movement before the bitmap is drawn anew
const QUICK = 25; // ms: a map that draws within this is drawn anew on every frame

export class TissueMap {
  /** @type {ViewData | undefined} */
  data;
  /** @type {Colouring | undefined} */
  colouring;
  /** @type {Shape[]} */
  shapes = [];
  /** @type {MapMark[]} */
  marks = [];
  /** @type {{ box: Box, image: HTMLImageElement }[]} */
  pictures = [];
  /** @type {Set<Shape> | null} */
  chosen = null;
  /** @type {Shape | null | undefined} */
  pointed = null;
  /**
   * Takes the coordinates of a click, while marks are being placed.
   * @type {((place: Point) => void) | null}
   */
  onPlace = null;
  /**
   * Takes the shape of a click, while shapes are being marked.
   * @type {((shape: Shape) => void) | null}
   */
  onPick = null;
  /**
   * Gives the tissue within a box of the outlines' coordinates.
   * @type {((box: Box) => Promise<Picture | null>) | null}
   */
  fetchPicture = null;
  view = { scale: 1, x: 0, y: 0 }; // screen = scale * point + (x, y)
  whole = [0, 0, 0, 0];
  turn = 0;
  hasUncut = false;
  isFitted = false;

  /** @param {(shape: Shape) => string[]} describe gives the lines of a shape's tip */
  constructor(describe) {
    this.describe = describe;
    this.canvas = element("canvas", {
      id: "map",
      tabIndex: 0,
      role: "application",
      "aria-label":
        "Map of the fragments. Arrow keys move it, plus and minus zoom, 0 fits all, N and P go through the pieces.",
    });
    this.tip = element("div", { id: "tip", hidden: true, role: "status" });
    /** @type {(id: string, text: string, label: string, onclick: () => void) => HTMLElement} */
    const button = (id, text, label, onclick) =>
      element("button", { id, type: "button", "aria-label": label, onclick }, text);
    this.readout = element("div", { id: "readout" });
    const buttons = element(
      "div",
      { className: "zoom" },
      button("zoom-in", "+", "Zoom in", () => this.zoom(1.6)),
      button("zoom-out", "−", "Zoom out", () => this.zoom(1 / 1.6)),
      button("fit", "Fit", "Fit all", () => this.fit()),
    );
    this.root = element("div", { className: "map" }, this.canvas, this.tip, this.readout, buttons);
    this.pen = penOf(this.canvas);
    this.painter = new Painter(this);
    listen(this);
    const resized = () => this.data && (this.isFitted ? this.fit() : this.redraw(true));
    new ResizeObserver(resized).observe(this.canvas);
  }

  /** `data`, for what can only happen after `show`. */
  get shown() {
    return required(this.data);
  }

  /**
   * With `keepsView`, the same part of the slide stays in sight.
   * @param {ViewData} data @param {Colouring} colouring @param {boolean} [keepsView]
   */
  show(data, colouring, keepsView) {
    const seen = keepsView && this.data && !this.isFitted && this.inSight();
    Object.assign(this, { data, marks: data.marks, chosen: null, pointed: null, turn: 0 });
    this.shapes = [...data.pieces, ...data.waste, ...data.keepOut];
    this.shapes.forEach(measure);
    // Then fragments are few, and must show.
    this.hasUncut = data.pieces.some((piece) => piece.isUncut);
    const spots = data.marks.map(({ at }) => this.fromOutlines(at));
    this.whole = boxOf([...this.shapes.map((shape) => shape.box), boxRound(spots)]);
    this.pictures = data.image
      ? [this.loaded(data.image), ...(seen ? this.pictures.slice(1) : [])]
      : [];
    this.tip.hidden = true;
    this.readout.textContent = "";
    this.colourBy(colouring);
    if (seen) this.frame(this.boxOnMap(seen), 1);
    else this.fit();
  }

  /** @param {Picture} picture */
  loaded({ source, box }) {
    return { box, image: element("img", { src: source, onload: () => this.redraw(true) }) };
  }

  /** @param {Point} point */
  fromOutlines(point) {
    const { origin, axes } = this.shown;
    return point.map((value, axis) => (value - origin[axis]) * axes[axis]);
  }

  /** @param {number} x @param {number} y */
  toOutlines(x, y) {
    const { origin, axes } = this.shown;
    return this.toMap(x, y).map((value, axis) => value / axes[axis] + origin[axis]);
  }

  /** @param {Point} point */
  toScreen(point) {
    const [x, y] = this.fromOutlines(point);
    return [x * this.view.scale + this.view.x, y * this.view.scale + this.view.y];
  }

  /** @param {number} x @param {number} y */
  toMap(x, y) {
    return [(x - this.view.x) / this.view.scale, (y - this.view.y) / this.view.scale];
  }

  /** @param {Box} box */
  boxOnMap(box) {
    return boxRound([box.slice(0, 2), box.slice(2)].map((corner) => this.fromOutlines(corner)));
  }

  /** In the outlines' coordinates. */
  inSight() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    return boxRound([this.toOutlines(0, 0), this.toOutlines(width, height)]);
  }

  /**
   * The coordinates under the pointer, with no more digits than a pixel of the screen is worth.
   * @param {number} x @param {number} y
   */
  coordinates(x, y) {
    const pixelsPerUnit = this.view.scale * Math.abs(this.shown.axes[0]);
    const digits = Math.max(0, Math.ceil(Math.log10(pixelsPerUnit)));
    return this.toOutlines(x, y).map((value) => Number(value.toFixed(digits)));
  }

  async sharpen() {
    const asked = this.inSight();
    this.asked = asked;
    const found = this.pictures.length && (await this.fetchPicture?.(asked));
    if (found && asked === this.asked) this.pictures = [this.pictures[0], this.loaded(found)];
  }

  /** @param {MapMark[]} marks */
  showMarks(marks) {
    this.marks = marks;
    if (this.data) this.redraw(false);
  }

  /**
   * The slide as it is at that cut: what fell before it is gone. 0 shows all.
   * @param {number} turn
   */
  showTurn(turn) {
    this.turn = turn;
    this.pointed = this.shapes.find((shape) => shape.order === turn);
    this.redraw(true);
  }

  /** @param {Colouring} colouring */
  colourBy(colouring) {
    this.colouring = colouring;
    this.painter.setFills(colouring);
    this.redraw(true);
  }

  /**
   * Bring some pieces into view, and fade all others.
   * @param {Shape[]} pieces
   */
  find(pieces) {
    const { canvas } = this;
    this.chosen = new Set(pieces);
    this.frame(boxOf(pieces.map((piece) => piece.box)), pieces.length > 1 ? 0.8 : 0.3);
    const only = pieces.length === 1 ? pieces[0] : null;
    this.point(only, canvas.clientWidth / 2, canvas.clientHeight / 2);
    this.root.scrollIntoView({ block: "nearest" });
  }

  fit() {
    this.chosen = null;
    this.frame(this.whole, 0.88);
    this.isFitted = true;
  }

  /** @param {Box} box @param {number} share */
  frame([left, top, right, bottom], share) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const scale = share * Math.min(width / (right - left || 1), height / (bottom - top || 1));
    this.view = {
      scale,
      x: (width - scale * (left + right)) / 2,
      y: (height - scale * (top + bottom)) / 2,
    };
    this.isFitted = false;
    this.redraw(true);
    this.settle();
  }

  settle() {
    clearTimeout(this.settling);
    this.settling = setTimeout(() => {
      this.redraw(true);
      if (!this.isFitted) this.sharpen();
    }, SETTLE);
  }

  /** @param {number} factor */
  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    this.view.scale *= factor;
    this.pan((x - this.view.x) * (1 - factor), (y - this.view.y) * (1 - factor));
  }

  /** @param {number} x @param {number} y */
  pan(x, y) {
    this.view.x += x;
    this.view.y += y;
    this.isFitted = false;
    this.tip.hidden = true;
    this.settle();
    this.redraw(this.painter.drawTime < QUICK);
  }

  /** @param {number} x @param {number} y */
  shapeAt(x, y) {
    const [mapX, mapY] = this.toMap(x, y);
    const spot = [mapX, mapY, mapX, mapY];
    this.pen.resetTransform();
    return this.shapes.find(
      (shape) =>
        meets(shape.box, spot) && this.pen.isPointInPath(pathOf(shape), mapX, mapY, "evenodd"),
    );
  }

  /** @param {Shape | null | undefined} shape */
  point(shape, x = 0, y = 0) {
    const { canvas, tip } = this;
    tip.hidden = !shape;
    if (shape) {
      tip.textContent = this.describe(shape).join("\n");
      tip.style.left = `${Math.max(0, Math.min(x + 14, canvas.clientWidth - tip.offsetWidth))}px`;
      tip.style.top = `${Math.min(y + 14, canvas.clientHeight - tip.offsetHeight)}px`;
    }
    if (shape !== this.pointed) this.redraw(false);
    this.pointed = shape;
  }

  /** @param {number} by */
  step(by) {
    /** @type {Shape[]} */
    const pieces = this.shown.pieces;
    const at = this.pointed ? pieces.indexOf(this.pointed) : -1;
    this.find([required(pieces.at(at < 0 ? Math.min(by, 0) : (at + by) % pieces.length))]);
  }

  /** @param {boolean} anew whether the bitmap is drawn again, and not only moved */
  redraw(anew) {
    this.painter.redraw(anew);
  }
}
