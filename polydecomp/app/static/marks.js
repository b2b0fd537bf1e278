// Leica marks and PALM landmarks on the map: placed by a click, moved by a drag, or pasted.

import { truthy } from "../../plotting/web/dom.js";
import { byId, isNew, markInputs } from "./elements.js";
import { fieldValue, setField, textOf } from "./fields.js";
import { change, mode, shownSlide, state, update } from "./state.js";

/** @import { TissueMap } from "../../plotting/web/map.js" */
/** @import { Point } from "../../plotting/web/types.js" */
/** @import { Place } from "./types.js" */

// As a click writes it: x,y, and for a landmark its place on the stage after "=".
const AS_CLICKED = /^(-?[\d.]+),(-?[\d.]+)(?: =(.*))?$/;

/**
 * Only the server reads what people type.
 * @param {string} text @returns {Place | undefined}
 */
export function placeOf(text, slide = shownSlide()) {
  const places = slide?.facts?.places ?? {};
  if (Object.hasOwn(places, text)) return places[text];
  const [, x, y, stage = ""] = text.match(AS_CLICKED) ?? [];
  return x ? { at: [Number(x), Number(y)], isNamed: false, stage: stage.trim() } : undefined;
}

function markTexts() {
  const texts = /** @type {string[]} */ (fieldValue("calibration"));
  return markInputs.map((_, at) => texts[at] ?? "");
}

function landmarkLines() {
  return textOf("stage_points")
    .split("\n")
    .filter((line) => line.trim());
}

/** @param {number} at @param {Point} place */
function setMark(at, place) {
  change(() =>
    setField(
      "calibration",
      markTexts().map((text, n) => (n === at ? place.join(",") : text)),
    ),
  );
}

/** @param {number} at @param {Point} place */
function setLandmark(at, place) {
  const { placing } = state;
  const lines = landmarkLines();
  lines[at] = `${place.join(",")} = ${placeOf(lines[at] ?? "")?.stage ?? ""}`;
  change(() => setField("stage_points", lines));
  update({ placing });
}

/** @param {TissueMap} map */
export function showMarks(map) {
  const { placing } = state;
  const clicked = placing?.name === "calibration" ? placing.places : null;
  const idle = "Place on the map";
  byId("place-marks").textContent = clicked
    ? `Click mark ${clicked.length + 1} of 3, or cancel`
    : idle;
  byId("place-landmarks").textContent = placing && !clicked ? "Click each, then stop" : idle;
  map.onPlace =
    placing && (clicked ? addMark : (place) => setLandmark(landmarkLines().length, place));
  if (isNew(byId("marks"), Boolean(placing)) && map.data) map.redraw(true);
  if (mode() === "check") return;
  /** @param {string[]} texts @param {string} noun @param {typeof setMark} set */
  const drawn = (texts, noun, set) =>
    texts.map((text, n) => {
      const at = placeOf(text)?.at;
      const move = (/** @type {Point} */ place) => set(n, place);
      return at && { name: `${noun} ${n + 1}`, at, move, isLandmark: set === setLandmark };
    });
  const marks = truthy([
    ...drawn(clicked ?? markTexts(), "mark", setMark),
    ...drawn(landmarkLines(), "landmark", setLandmark),
  ]);
  // Not on every call: a mark that is being dragged would jump back.
  if (isNew(map, [marks, state.past.length]) || map.marks === map.data?.marks) map.showMarks(marks);
}

/**
 * The old marks hold until there are three new ones.
 * @param {Point} place
 */
function addMark(place) {
  const places = [...(state.placing?.places ?? []), place.join(",")];
  if (places.length < markInputs.length) update({ placing: { name: "calibration", places } });
  else change(() => setField("calibration", places));
}

/** @param {string} name */
export function togglePlacing(name) {
  update({ placing: state.placing?.name === name ? null : { name, places: [] }, notice: null });
  if (state.placing) byId("map").scrollIntoView({ block: "nearest" });
}

/**
 * Rows from a spreadsheet fill this mark and those after it. A name before x and y is dropped.
 * @param {ClipboardEvent} event @param {number} first
 */
export function pasteMarks(event, first) {
  const rows = (event.clipboardData?.getData("text") ?? "")
    .split(/\r?\n/)
    .filter((row) => /\d/.test(row));
  if (rows.length < 2 && !rows[0]?.includes("\t")) return;
  event.preventDefault();
  const texts = rows.map((row) => {
    const cells = row.split(/[\t;]/).map((cell) => cell.trim().replace(",", "."));
    return cells.length > 1 ? cells.slice(-2).join(",") : row.trim();
  });
  change(() =>
    setField(
      "calibration",
      markTexts().map((text, at) => texts[at - first] ?? text),
    ),
  );
}
