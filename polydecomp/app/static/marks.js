// Leica marks and PALM landmarks on the map: placed by a click, moved by a drag, or pasted.

import { truthy } from "../../plotting/web/dom.js";
import { dropFiles } from "./drops.js";
import { byId, isNew, markInputs } from "./elements.js";
import { fieldValue, setField, textOf } from "./fields.js";
import { change, mode, shownSlide, state, update } from "./state.js";

/** @import { TissueMap } from "../../plotting/web/map.js" */
/** @import { Point } from "../../plotting/web/types.js" */
/** @import { Place } from "./types.js" */

const NAME_BEFORE_X_AND_Y = /^\p{L}[^\t;]*[\t;](?=.*[\t;])/u;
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

/** @param {string} text @param {string} role */
function dropPasted(text, role) {
  dropFiles([new File([text], "the pasted table")], { role, slide: state.experiment.at });
}

/**
 * Where titles say which columns are the stage's, they count and not the order.
 * @param {ClipboardEvent} event
 */
export function pasteLandmarks(event) {
  const pasted = event.clipboardData?.getData("text") ?? "";
  if (!/^[^\n\d]*stage[^\n\d]*\n/i.test(pasted)) return;
  event.preventDefault();
  dropPasted(pasted, "stage_points");
}

/**
 * A table goes to the reader of such tables. One or two rows fill this mark and the next.
 * @param {ClipboardEvent} event @param {number} first
 */
export function pasteMarks(event, first) {
  const pasted = event.clipboardData?.getData("text") ?? "";
  const rows = pasted.split(/\r?\n/).filter((row) => row.trim());
  if (rows.length < 2 && !pasted.includes("\t")) return;
  event.preventDefault();
  if (rows.length >= markInputs.length || !rows.every((row) => /\d/.test(row))) {
    return dropPasted(pasted, "calibration");
  }
  const texts = rows.map((row) => row.replace(NAME_BEFORE_X_AND_Y, ""));
  change(() =>
    setField(
      "calibration",
      markTexts().map((text, at) => texts[at - first] ?? text),
    ),
  );
}
