"use strict";
// The map. A full drawing is kept as a bitmap, which is only moved while the user pans or zooms.

const SETTLE = 140; // ms without movement before the bitmap is drawn anew
const QUICK = 25; // ms: a map that draws within this is drawn anew on every frame
const DOT = 2.5; // px: a smaller piece is drawn as a square, without an outline
const LABELLED = 30; // px: larger pieces have their well or order written on them
const INK = "#1d2733";
const UNCUT = "#ebe7dd";
const GRIP = 10; // px: within this of a mark, a drag moves the mark
const CLICK = 4; // px: a shorter drag is a click
const ACCENT = "#c2185b";

function boxOf(boxes) {
  const whole = [Infinity, Infinity, -Infinity, -Infinity];
  for (const box of boxes) {
    for (const axis of [0, 1]) {
      whole[axis] = Math.min(whole[axis], box[axis]);
      whole[axis + 2] = Math.max(whole[axis + 2], box[axis + 2]);
    }
  }
  return whole;
}

function measure(shape) {
  const box = (shape.box = [Infinity, Infinity, -Infinity, -Infinity]);
  for (const ring of shape.rings) {
    for (let at = 0; at < ring.length; at++) {
      box[at % 2] = Math.min(box[at % 2], ring[at]);
      box[(at % 2) + 2] = Math.max(box[(at % 2) + 2], ring[at]);
    }
  }
  shape.size = Math.max(box[2] - box[0], box[3] - box[1]);
}

function pathOf(shape) {
  if (shape.path) return shape.path;
  shape.path = new Path2D();
  for (const ring of shape.rings) {
    shape.path.moveTo(ring[0], ring[1]);
    for (let at = 2; at < ring.length; at += 2) shape.path.lineTo(ring[at], ring[at + 1]);
    shape.path.closePath();
  }
  return shape.path;
}

function meets(box, [left, top, right, bottom]) {
  return box[0] <= right && box[2] >= left && box[1] <= bottom && box[3] >= top;
}

function pattern(pen, ground, draw) {
  const tile = element("canvas", { width: 6, height: 6 });
  const ink = tile.getContext("2d");
  ink.fillStyle = ground;
  ink.fillRect(0, 0, 6, 6);
  ink.fillStyle = ink.strokeStyle = "#59636e";
  draw(ink);
  return pen.createPattern(tile, "repeat");
}

class TissueMap {
  constructor(describe) {
    this.describe = describe; // the lines of a shape's tip
    this.canvas = element("canvas", {
      id: "map", tabIndex: 0, role: "application",
      "aria-label": "Map of the fragments. Arrow keys move it, plus and minus zoom, 0 fits all, N and P go through the pieces.",
    });
    this.tip = element("div", { id: "tip", hidden: true, role: "status" });
    const button = (id, text, label, onclick) => element("button", { id, type: "button", "aria-label": label, onclick }, text);
    this.readout = element("div", { id: "readout" });
    this.marks = []; // each has a name, its place `at` in the outlines' coordinates, and perhaps `move`
    this.onPlace = null; // takes the coordinates of a click, while marks are being placed
    this.fetchPicture = null; // gives the tissue within a box of those coordinates
    this.root = element("div", { className: "map" }, this.canvas, this.tip, this.readout, element("div", { className: "zoom" },
      button("zoom-in", "+", "Zoom in", () => this.zoom(1.6)),
      button("zoom-out", "−", "Zoom out", () => this.zoom(1 / 1.6)),
      button("fit", "Fit", "Fit all", () => this.fit())));
    this.pen = this.canvas.getContext("2d");
    this.bitmap = element("canvas");
    this.view = { scale: 1, x: 0, y: 0 }; // screen = scale * point + (x, y)
    this.hatch = pattern(this.pen, "#e3e6ea", (ink) => ink.stroke(new Path2D("M0 6L6 0")));
    this.dots = pattern(this.pen, "#ffffff80", (ink) => ink.fillRect(2, 2, 1.3, 1.3));
    this.listen();
    new ResizeObserver(() => this.data && (this.isFitted ? this.fit() : this.redraw(true))).observe(this.canvas);
  }

  // With `keepsView`, the same part of the slide stays in sight.
  show(data, colouring, keepsView) {
    const seen = keepsView && this.data && !this.isFitted && this.inSight();
    Object.assign(this, { data, marks: data.marks, chosen: null, pointed: null, turn: 0 });
    this.shapes = [...data.pieces, ...data.waste, ...data.keepOut];
    this.shapes.forEach(measure);
    this.hasUncut = data.pieces.some((piece) => piece.isUncut); // then fragments are few, and must show
    const spots = data.marks.map(({ at }) => this.fromOutlines(at));
    this.whole = boxOf([...this.shapes.map((shape) => shape.box), ...spots.map((at) => [...at, ...at])]);
    this.pictures = data.image ? [this.loaded(data.image), ...(seen ? this.pictures.slice(1) : [])] : [];
    this.tip.hidden = true;
    this.readout.textContent = "";
    this.colourBy(colouring);
    if (seen) this.frame(this.boxOnMap(seen), 1);
    else this.fit();
  }

  loaded({ source, box }) {
    return { box, image: element("img", { src: source, onload: () => this.redraw(true) }) };
  }

  fromOutlines(point) {
    return point.map((value, axis) => (value - this.data.origin[axis]) * this.data.axes[axis]);
  }

  toOutlines(x, y) {
    return this.toMap(x, y).map((value, axis) => value / this.data.axes[axis] + this.data.origin[axis]);
  }

  toScreen(point) {
    const [x, y] = this.fromOutlines(point);
    return [x * this.view.scale + this.view.x, y * this.view.scale + this.view.y];
  }

  boxOnMap(box) {
    return boxOf([box.slice(0, 2), box.slice(2)].map((corner) => this.fromOutlines(corner)).map((at) => [...at, ...at]));
  }

  // In the outlines' coordinates.
  inSight() {
    const corners = [this.toOutlines(0, 0), this.toOutlines(this.canvas.clientWidth, this.canvas.clientHeight)];
    return boxOf(corners.map((at) => [...at, ...at]));
  }

  // The coordinates under the pointer, with no more digits than a pixel of the screen is worth.
  coordinates(x, y) {
    const digits = Math.max(0, Math.ceil(Math.log10(this.view.scale * Math.abs(this.data.axes[0]))));
    return this.toOutlines(x, y).map((value) => Number(value.toFixed(digits)));
  }

  async sharpen() {
    const asked = (this.asked = this.inSight());
    const found = this.pictures.length && (await this.fetchPicture?.(asked));
    if (found && asked === this.asked) this.pictures = [this.pictures[0], this.loaded(found)];
  }

  showMarks(marks) {
    this.marks = marks;
    if (this.data) this.redraw(false);
  }

  // The slide as it is at that cut: what fell before it is gone. 0 shows all.
  showTurn(turn) {
    this.turn = turn;
    this.pointed = this.shapes.find((shape) => shape.order === turn);
    this.redraw(true);
  }

  colourBy(colouring) {
    this.colouring = colouring;
    for (const piece of this.data.pieces) piece.fill = piece.isUncut ? UNCUT : piece.reason ? this.hatch : colouring.colour(piece);
    for (const shape of this.data.waste) shape.fill = this.dots;
    for (const shape of this.data.keepOut) shape.fill = "#c9ced666";
    this.redraw(true);
  }

  // Bring some pieces into view, and fade all others.
  find(pieces) {
    this.chosen = new Set(pieces);
    this.frame(boxOf(pieces.map((piece) => piece.box)), pieces.length > 1 ? 0.8 : 0.3);
    this.point(pieces.length === 1 ? pieces[0] : null, this.canvas.clientWidth / 2, this.canvas.clientHeight / 2);
    this.root.scrollIntoView({ block: "nearest" });
  }

  fit() {
    this.chosen = null;
    this.frame(this.whole, 0.88);
    this.isFitted = true;
  }

  frame([left, top, right, bottom], share) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const scale = share * Math.min(width / (right - left || 1), height / (bottom - top || 1));
    this.view = { scale, x: (width - scale * (left + right)) / 2, y: (height - scale * (top + bottom)) / 2 };
    this.isFitted = false;
    this.redraw(true);
    this.settle();
  }

  settle() {
    clearTimeout(this.settling);
    this.settling = setTimeout(() => (this.redraw(true), this.isFitted || this.sharpen()), SETTLE);
  }

  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    this.view.scale *= factor;
    this.pan((x - this.view.x) * (1 - factor), (y - this.view.y) * (1 - factor));
  }

  pan(x, y) {
    this.view.x += x;
    this.view.y += y;
    this.isFitted = false;
    this.tip.hidden = true;
    this.settle();
    this.redraw(this.drawTime < QUICK);
  }

  toMap(x, y) {
    return [(x - this.view.x) / this.view.scale, (y - this.view.y) / this.view.scale];
  }

  shapeAt(x, y) {
    const place = this.toMap(x, y);
    const spot = [...place, ...place];
    this.pen.resetTransform();
    return this.shapes.find((shape) => meets(shape.box, spot) && this.pen.isPointInPath(pathOf(shape), ...place, "evenodd"));
  }

  point(shape, x, y) {
    this.tip.hidden = !shape;
    if (shape) {
      this.tip.textContent = this.describe(shape).join("\n");
      this.tip.style.left = `${Math.max(0, Math.min(x + 14, this.canvas.clientWidth - this.tip.offsetWidth))}px`;
      this.tip.style.top = `${Math.min(y + 14, this.canvas.clientHeight - this.tip.offsetHeight)}px`;
    }
    if (shape !== this.pointed) this.redraw(false);
    this.pointed = shape;
  }

  step(by) {
    const { pieces } = this.data;
    const at = pieces.indexOf(this.pointed);
    this.find([pieces.at(at < 0 ? Math.min(by, 0) : (at + by) % pieces.length)]);
  }

  listen() {
    const on = (type, handle, options) => this.canvas.addEventListener(type, (event) => this.data && handle(event), options);
    const hover = ({ offsetX: x, offsetY: y }) => this.point(this.shapeAt(x, y), x, y);
    const markAt = ({ offsetX: x, offsetY: y }) =>
      this.marks.find(({ at, move }) => move && Math.hypot(this.toScreen(at)[0] - x, this.toScreen(at)[1] - y) < GRIP);
    let grip = null;
    on("pointerdown", (event) => {
      grip = { first: event, last: event, mark: this.onPlace ? null : markAt(event), hasMoved: false };
      this.canvas.setPointerCapture(event.pointerId);
      hover(event);
    });
    on("pointerup", (event) => {
      if (!grip) return;
      const place = this.coordinates(event.offsetX, event.offsetY);
      if (grip.hasMoved) grip.mark?.move(place);
      else this.onPlace?.(place);
    });
    on("lostpointercapture", () => (grip = null));
    on("pointerleave", () => this.point(null));
    on("pointermove", (event) => {
      const place = this.coordinates(event.offsetX, event.offsetY);
      this.readout.textContent = place.join(", ");
      this.canvas.style.cursor = this.onPlace ? "crosshair" : markAt(event) ? "move" : "";
      if (!grip) return this.onPlace ? this.point(null) : hover(event);
      grip.hasMoved ||= Math.hypot(event.clientX - grip.first.clientX, event.clientY - grip.first.clientY) >= CLICK;
      if (!grip.hasMoved) return;
      if (grip.mark) {
        grip.mark.at = place;
        this.redraw(false);
      } else this.pan(event.clientX - grip.last.clientX, event.clientY - grip.last.clientY);
      grip.last = event;
    });
    on("dblclick", (event) => this.onPlace || this.zoom(2, event.offsetX, event.offsetY));
    on("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page; a pinch has Ctrl
      event.preventDefault();
      this.zoom(Math.exp(-Math.max(-50, Math.min(50, event.deltaY)) * 0.008), event.offsetX, event.offsetY);
    }, { passive: false });
    const keys = {
      ArrowLeft: () => this.pan(40, 0), ArrowRight: () => this.pan(-40, 0),
      ArrowUp: () => this.pan(0, 40), ArrowDown: () => this.pan(0, -40),
      "+": () => this.zoom(1.6), "=": () => this.zoom(1.6), "-": () => this.zoom(1 / 1.6),
      0: () => this.fit(), Escape: () => this.fit(), n: () => this.step(1), p: () => this.step(-1),
    };
    on("keydown", (event) => {
      const action = keys[event.key] ?? keys[event.key.toLowerCase()];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    });
  }

  redraw(anew) {
    this.isStale ||= anew;
    this.queued ??= requestAnimationFrame(() => {
      this.queued = null;
      if (!this.canvas.clientWidth) return;
      if (this.isStale) this.drawBitmap();
      this.drawFrame();
    });
  }

  cleared(canvas) {
    canvas.width = this.canvas.clientWidth * devicePixelRatio;
    canvas.height = this.canvas.clientHeight * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineJoin = "round";
    pen.font = "12px system-ui, sans-serif";
    pen.strokeStyle = INK;
    return pen;
  }

  drawBitmap() {
    const began = performance.now();
    const pen = this.cleared(this.bitmap);
    const { scale, x, y } = (this.drawn = { ...this.view });
    const window = [...this.toMap(0, 0), ...this.toMap(this.canvas.clientWidth, this.canvas.clientHeight)];
    const visible = this.shapes.filter((shape) => meets(shape.box, window)).reverse();
    pen.save();
    pen.transform(scale, 0, 0, scale, x, y);
    for (const fill of [this.hatch, this.dots]) fill.setTransform(new DOMMatrix().scale(1 / scale));
    for (const { image, box } of this.pictures.filter(({ image }) => image.complete)) {
      const [left, top, right, bottom] = this.boxOnMap(box);
      pen.drawImage(image, left, top, right - left, bottom - top);
    }
    // While marks are placed, it is the tissue that must be seen.
    const cover = !this.pictures.length ? 1 : this.onPlace ? 0.1 : 0.45;
    for (const shape of visible) {
      const isFaded = (this.chosen && !this.chosen.has(shape)) || shape.order < this.turn;
      pen.globalAlpha = (isFaded ? 0.15 : 1) * cover;
      pen.fillStyle = shape.fill;
      if (shape.size * scale < DOT) {
        const side = Math.max(shape.size, (this.hasUncut && shape.order ? 2 * DOT : 1) / scale);
        pen.fillRect(shape.box[0], shape.box[1], side, side);
        continue;
      }
      pen.fill(pathOf(shape), "evenodd");
      if (shape.size * scale < 2 * DOT) continue;
      pen.globalAlpha = isFaded || !shape.area || shape.isUncut ? 0.25 : 1;
      pen.lineWidth = shape.isFaulty ? 3 / scale : Math.min(0.8 / scale, shape.size / 30);
      pen.strokeStyle = shape.isFaulty ? ACCENT : INK;
      pen.stroke(shape.path);
    }
    pen.globalAlpha = 1;
    if (this.colouring.hasPath) this.drawPath(pen);
    else this.drawSkeleton(pen);
    pen.restore();
    if (this.colouring.text) this.drawLabels(pen, visible);
    this.isStale = false;
    this.drawTime = performance.now() - began;
  }

  drawPath(pen) {
    const path = this.shapes.filter((piece) => piece.order).sort((a, b) => a.order - b.order);
    if (!path.length || path[0].size * this.view.scale < 2 * DOT) return;
    pen.beginPath();
    for (const piece of path) pen.lineTo(...piece.middle);
    pen.strokeStyle = ACCENT;
    pen.lineWidth = 1.2 / this.view.scale;
    pen.stroke();
  }

  drawSkeleton(pen) {
    pen.beginPath();
    for (const [x, y, ...end] of this.data.skeleton ?? []) {
      pen.moveTo(x, y);
      pen.lineTo(...end);
    }
    Object.assign(pen, { strokeStyle: ACCENT, lineWidth: 1.2 / this.view.scale });
    pen.stroke();
  }

  drawLabels(pen, visible) {
    const { scale, x, y } = this.view;
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", font: "11px system-ui, sans-serif" });
    const fragments = visible.filter((shape) => shape.order);
    const meanSize = fragments.reduce((sum, piece) => sum + piece.size, 0) / fragments.length;
    for (const piece of meanSize * scale > LABELLED ? fragments : []) {
      this.write(pen, this.colouring.text(piece), piece.middle[0] * scale + x, piece.middle[1] * scale + y, INK);
    }
  }

  write(pen, text, x, y, colour) {
    Object.assign(pen, { strokeStyle: "#ffffffcc", lineWidth: 3, fillStyle: colour });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  drawFrame() {
    const pen = this.cleared(this.canvas);
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const { scale, x, y } = this.view;
    const ratio = scale / this.drawn.scale;
    pen.drawImage(this.bitmap, x - this.drawn.x * ratio, y - this.drawn.y * ratio, width * ratio, height * ratio);
    if (this.pointed) {
      pen.save();
      pen.transform(scale, 0, 0, scale, x, y);
      pen.lineWidth = 2.5 / scale;
      pen.stroke(pathOf(this.pointed));
      pen.restore();
    }
    const marks = this.marks.map((mark) => ({ ...mark, x: this.toScreen(mark.at)[0], y: this.toScreen(mark.at)[1] }));
    pen.beginPath();
    for (const mark of marks.filter((mark) => !mark.isLandmark).slice(0, 3)) pen.lineTo(mark.x, mark.y);
    pen.closePath();
    pen.setLineDash([6, 5]);
    Object.assign(pen, { strokeStyle: ACCENT + "99", lineWidth: 1 });
    pen.stroke();
    pen.setLineDash([]);
    for (const mark of marks) {
      this.write(pen, mark.name, mark.x + 8, mark.y - 6, ACCENT);
      pen.fillRect(mark.x - 6, mark.y - 1, 12, 2);
      pen.fillRect(mark.x - 1, mark.y - 6, 2, 12);
    }
    const room = (130 * this.data.step) / scale;
    const power = 10 ** Math.floor(Math.log10(room));
    const length = [5, 2, 1].find((n) => n * power <= room) * power;
    this.write(pen, `${numberText(length)} ${this.data.unit}`, 12, height - 20, INK);
    pen.fillRect(12, height - 14, (length * scale) / this.data.step, 3);
  }
}
