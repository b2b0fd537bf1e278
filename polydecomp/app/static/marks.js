"use strict";
// Leica marks and PALM landmarks on the map: placed by a click, moved by a drag, or pasted.

let placing = null; // the id of the button whose points a click on the map adds
let clicked = []; // the new Leica marks so far; the old ones hold until there are three

function placeOf(text) {
  const known = currentSlide()?.facts?.points ?? {};
  if (Object.hasOwn(known, text.trim())) return known[text.trim()];
  const numbers = text.trim().split(/[\s,;]+/).map(Number);
  return numbers.length === 2 && numbers.every(Number.isFinite) ? numbers : null;
}

function landmarkLines() {
  return valueOf("stage_points").split("\n").filter((line) => line.trim());
}

// What stands for the landmark, and its place on the stage. A pasted row has cells and no "=".
function sidesOf(line) {
  if (line.includes("=")) return [line.slice(0, line.lastIndexOf("=")), line.slice(line.lastIndexOf("=") + 1)];
  const cells = line.split(/[\t;]/).map((cell) => cell.trim().replace(",", "."));
  return [cells.slice(0, -2).slice(-2).join(","), cells.slice(-2).join(",")];
}

function setMark(at, place) {
  change(() => setField("calibration", markInputs.map((_, n) => (n === at ? place.join(",") : (valueOf("calibration")[n] ?? "")))));
}

function setLandmark(at, place) {
  const lines = landmarkLines();
  lines[at] = `${place.join(",")} = ${sidesOf(lines[at] ?? "=")[1].trim()}`;
  const wasPlacing = placing;
  change(() => setField("stage_points", lines.join("\n")));
  placing = wasPlacing;
  show();
}

// Marks that are given by their coordinates keep their place on the tissue when it is scaled.
function moveMarksWithOutlines(slide) {
  const factor = Number((slide?.typed.downsample ?? "").trim().replace(",", ".") || 1);
  if (!slide || !(factor > 0)) return;
  const moved = (text) => {
    const place = !Object.hasOwn(slide.facts?.points ?? {}, text.trim()) && placeOf(text);
    return place ? place.map((value) => Number(((value * factor) / slide.marksDownsample).toPrecision(12))).join(",") : text;
  };
  if (slide.typed.calibration) slide.typed.calibration = slide.typed.calibration.map(moved);
  const lines = landmarkLines().map((line) => (placeOf(sidesOf(line)[0]) ? `${moved(sidesOf(line)[0]).trim()} = ${sidesOf(line)[1].trim()}` : line));
  if (lines.length) slide.typed.stage_points = lines.join("\n");
  slide.marksDownsample = factor;
}

function showMarks(map) {
  byId("place-marks").textContent = placing === "place-marks" ? `Click mark ${clicked.length + 1} of 3, or cancel` : "Place on the map";
  byId("place-landmarks").textContent = placing === "place-landmarks" ? "Click each, then stop" : "Place on the map";
  map.onPlace = placing && (placing === "place-marks" ? addMark : (place) => setLandmark(landmarkLines().length, place));
  if (mode() === "check") return;
  const marks = (placing === "place-marks" ? clicked : valueOf("calibration")).map((text, at) => ({ name: `mark ${at + 1}`, at: placeOf(text), move: (place) => setMark(at, place) }));
  const landmarks = landmarkLines().map((line, at) => (
    { name: `landmark ${at + 1}`, at: placeOf(sidesOf(line)[0]), isLandmark: true, move: (place) => setLandmark(at, place) }));
  map.showMarks([...marks, ...landmarks].filter(({ at }) => at));
}

function addMark(place) {
  clicked.push(place.join(","));
  if (clicked.length < markInputs.length) show();
  else change(() => setField("calibration", clicked));
}

function togglePlacing(id) {
  placing = placing === id ? null : id;
  clicked = [];
  show();
  if (view.map.data) view.map.redraw(true);
  if (placing) view.map.root.scrollIntoView({ block: "nearest" });
}

// Rows from a spreadsheet fill this mark and those after it. A name before x and y is dropped.
function pasteMarks(event) {
  const rows = event.clipboardData.getData("text").split(/\r?\n/).filter((row) => /\d/.test(row));
  if (rows.length < 2 && !rows[0]?.includes("\t")) return;
  event.preventDefault();
  const texts = rows.map((row) => (/[\t;]/.test(row) ? row.split(/[\t;]/).slice(-2).map((cell) => cell.trim().replace(",", ".")).join(",") : row.trim()));
  const first = markInputs.indexOf(event.target);
  change(() => setField("calibration", markInputs.map(({ value }, at) => texts[at - first] ?? value)));
}
