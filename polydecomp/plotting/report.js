"use strict";
// The report's map. A canvas, because a hundred thousand SVG paths would not pan smoothly.
const { pieces, step, unit } = JSON.parse(document.getElementById("data").textContent);
const map = document.getElementById("map");
const tip = document.getElementById("tip");
const pen = map.getContext("2d");
const view = { scale: 1, x: 0, y: 0 }; // screen = scale * point + (x, y)
const whole = [Infinity, Infinity, -Infinity, -Infinity];
let hovered = null;
let grip = null;
let queued = false;

function extend(box, x, y) {
  box[0] = Math.min(box[0], x);
  box[1] = Math.min(box[1], y);
  box[2] = Math.max(box[2], x);
  box[3] = Math.max(box[3], y);
}

for (const piece of pieces) {
  piece.path = new Path2D();
  piece.box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const ring of piece.rings) {
    piece.path.moveTo(ring[0], ring[1]);
    for (let i = 0; i < ring.length; i += 2) {
      piece.path.lineTo(ring[i], ring[i + 1]);
      extend(piece.box, ring[i], ring[i + 1]);
      extend(whole, ring[i], ring[i + 1]);
    }
    piece.path.closePath();
  }
}

function hatching() {
  const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
  const ink = tile.getContext("2d");
  ink.fillStyle = "#ddd";
  ink.fillRect(0, 0, 6, 6);
  ink.moveTo(0, 6);
  ink.lineTo(6, 0);
  ink.stroke();
  return pen.createPattern(tile, "repeat");
}
const hatch = hatching();

function meets(box, left, top, right, bottom) {
  return box[0] <= right && box[2] >= left && box[1] <= bottom && box[3] >= top;
}

function toMap(x, y) {
  return [(x - view.x) / view.scale, (y - view.y) / view.scale];
}

function draw() {
  queued = false;
  const { clientWidth: width, clientHeight: height } = map;
  map.width = width * devicePixelRatio;
  map.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.save();
  pen.transform(view.scale, 0, 0, view.scale, view.x, view.y);
  hatch.setTransform(new DOMMatrix().scale(1 / view.scale));
  pen.lineJoin = "round";
  pen.lineWidth = Math.min(0.8 / view.scale, 30);
  const visible = [...toMap(0, 0), ...toMap(width, height)];
  for (const piece of pieces) {
    if (!meets(piece.box, ...visible)) continue;
    pen.fillStyle = piece.colour ?? hatch;
    pen.fill(piece.path, "evenodd");
    if (view.scale > 0.005) pen.stroke(piece.path);
  }
  pen.lineWidth = 3 / view.scale;
  if (hovered) pen.stroke(hovered.path);
  pen.restore();

  const power = 10 ** Math.floor(Math.log10((150 * step) / view.scale));
  const length = [5, 2, 1].find((n) => (n * power * view.scale) / step <= 150) * power;
  pen.font = "13px system-ui, sans-serif";
  pen.fillRect(12, height - 14, (length * view.scale) / step, 3);
  pen.fillText(`${Number(length.toPrecision(1))} ${unit}`, 12, height - 20);
}

function redraw() {
  if (!queued) requestAnimationFrame(draw);
  queued = true;
}

function show([left, top, right, bottom], share) {
  const { clientWidth: width, clientHeight: height } = map;
  view.scale = share * Math.min(width / (right - left || 1), height / (bottom - top || 1));
  view.x = (width - view.scale * (left + right)) / 2;
  view.y = (height - view.scale * (top + bottom)) / 2;
  redraw();
}

function zoom(factor, x = map.clientWidth / 2, y = map.clientHeight / 2) {
  view.scale *= factor;
  view.x = x - (x - view.x) * factor;
  view.y = y - (y - view.y) * factor;
  redraw();
}

function hover(event) {
  const [x, y] = event ? toMap(event.offsetX, event.offsetY) : [NaN, NaN];
  pen.resetTransform();
  const found = pieces.find((p) => meets(p.box, x, y, x, y) && pen.isPointInPath(p.path, x, y, "evenodd"));
  tip.hidden = !found;
  if (found) {
    tip.textContent = found.lines.join("\n");
    tip.style.left = `${Math.max(0, Math.min(event.offsetX + 14, map.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${event.offsetY + 14}px`;
  }
  if (found !== hovered) redraw();
  hovered = found;
}

map.addEventListener("pointerdown", (event) => {
  grip = [event.offsetX - view.x, event.offsetY - view.y];
  map.setPointerCapture(event.pointerId);
  hover(event);
});
map.addEventListener("lostpointercapture", () => (grip = null));
map.addEventListener("pointerleave", () => hover(null));
map.addEventListener("pointermove", (event) => {
  if (!grip) return hover(event);
  view.x = event.offsetX - grip[0];
  view.y = event.offsetY - grip[1];
  tip.hidden = true;
  redraw();
});
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
}, { passive: false });
map.addEventListener("keydown", (event) => {
  const move = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
  if (!move) return;
  event.preventDefault();
  view.x += 40 * move[0];
  view.y += 40 * move[1];
  redraw();
});
document.getElementById("zoom-in").addEventListener("click", () => zoom(1.6));
document.getElementById("zoom-out").addEventListener("click", () => zoom(1 / 1.6));
document.getElementById("fit").addEventListener("click", () => show(whole, 0.94));
for (const button of document.querySelectorAll("[data-piece]")) {
  button.addEventListener("click", () => {
    hovered = pieces[button.dataset.piece];
    show(hovered.box, 0.3);
    map.scrollIntoView({ block: "center" });
  });
}
addEventListener("resize", redraw);
show(whole, 0.94);
