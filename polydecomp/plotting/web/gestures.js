// What the pointer, the wheel and the keys do to the map.

/** @import { TissueMap } from "./map.js" */
/** @import { MapMark } from "./types.js" */
/**
 * A press of the pointer, until it is let go.
 * @typedef {{ first: PointerEvent, last: PointerEvent, mark?: MapMark, hasMoved: boolean }} Grip
 */

const GRIP = 10; // px: within this of a mark, a drag moves the mark
const CLICK = 4; // px: a shorter drag is a click

/** @param {TissueMap} map */
export function listen(map) {
  listenToPointer(map);
  listenToWheel(map);
  listenToKeys(map);
}

/**
 * Events count only once the map shows something.
 * @template {keyof HTMLElementEventMap} Type
 * @param {TissueMap} map
 * @param {Type} type
 * @param {(event: HTMLElementEventMap[Type]) => void} handle
 * @param {AddEventListenerOptions} [options]
 */
function onMap(map, type, handle, options) {
  map.canvas.addEventListener(type, (event) => map.data && handle(event), options);
}

/** @param {TissueMap} map */
function listenToPointer(map) {
  /** @param {PointerEvent} event */
  const hover = ({ offsetX: x, offsetY: y }) => map.point(map.shapeAt(x, y), x, y);
  /** @param {PointerEvent} event */
  const markAt = ({ offsetX, offsetY }) =>
    map.marks.find(({ at, move }) => {
      const [x, y] = map.toScreen(at);
      return move && Math.hypot(x - offsetX, y - offsetY) < GRIP;
    });
  /** @type {Grip | null} */
  let grip = null;
  onMap(map, "pointerdown", (event) => {
    const mark = map.onPlace ? undefined : markAt(event);
    grip = { first: event, last: event, mark, hasMoved: false };
    map.canvas.setPointerCapture(event.pointerId);
    hover(event);
  });
  onMap(map, "pointerup", (event) => {
    if (!grip) return;
    const place = map.coordinates(event.offsetX, event.offsetY);
    if (grip.hasMoved) grip.mark?.move?.(place);
    else if (map.onPlace) map.onPlace(place);
    else if (map.pointed?.number) map.onPick?.(map.pointed);
  });
  onMap(map, "lostpointercapture", () => {
    grip = null;
  });
  onMap(map, "pointerleave", () => map.point(null));
  onMap(map, "pointermove", (event) => {
    const place = map.coordinates(event.offsetX, event.offsetY);
    map.readout.textContent = place.join(", ");
    const usual = map.onPick ? "pointer" : "";
    map.canvas.style.cursor = map.onPlace ? "crosshair" : markAt(event) ? "move" : usual;
    if (!grip) return map.onPlace ? map.point(null) : hover(event);
    const { first, last, mark } = grip;
    grip.hasMoved ||=
      Math.hypot(event.clientX - first.clientX, event.clientY - first.clientY) >= CLICK;
    if (!grip.hasMoved) return;
    if (mark) {
      mark.at = place;
      map.redraw(false);
    } else map.pan(event.clientX - last.clientX, event.clientY - last.clientY);
    grip.last = event;
  });
  onMap(map, "dblclick", (event) => map.onPlace || map.zoom(2, event.offsetX, event.offsetY));
}

/** @param {TissueMap} map */
function listenToWheel(map) {
  /** @param {WheelEvent} event */
  const zoom = (event) => {
    // The wheel alone scrolls the page; a pinch has Ctrl.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const turned = Math.max(-50, Math.min(50, event.deltaY));
    map.zoom(Math.exp(-turned * 0.008), event.offsetX, event.offsetY);
  };
  onMap(map, "wheel", zoom, { passive: false });
}

/** @param {TissueMap} map */
function listenToKeys(map) {
  /** @type {Record<string, (() => void) | undefined>} */
  const keys = {
    ArrowLeft: () => map.pan(40, 0),
    ArrowRight: () => map.pan(-40, 0),
    ArrowUp: () => map.pan(0, 40),
    ArrowDown: () => map.pan(0, -40),
    "+": () => map.zoom(1.6),
    "=": () => map.zoom(1.6),
    "-": () => map.zoom(1 / 1.6),
    0: () => map.fit(),
    Escape: () => map.fit(),
    Enter: () => map.pointed?.number && map.onPick?.(map.pointed),
    n: () => map.step(1),
    p: () => map.step(-1),
  };
  onMap(map, "keydown", (event) => {
    const action = keys[event.key] ?? keys[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}
