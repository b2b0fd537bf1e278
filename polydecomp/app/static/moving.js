// When downsampling or an alignment moves the outlines, marks that are mere numbers stay behind.
// They may be of either image, and only the user knows which.

import { setField, textOf } from "./fields.js";
import { placeOf } from "./marks.js";
import { change, state } from "./state.js";

/** @import { Point } from "../../plotting/web/types.js" */
/** @import { Fault, Frame, Slide } from "./types.js" */

const FIELDS = ["calibration", "stage_points"];
const DIGITS = 12; // fewer than a float has, so that 0.1 times 3 is written as 0.3

/** @param {Slide} slide @param {string} name */
function linesOf(slide, name) {
  const typed = slide.typed[name];
  return Array.isArray(typed) ? typed : typed ? textOf(name, slide).split("\n") : [];
}

/** @param {Slide} slide */
function fieldWithNumbers(slide) {
  return FIELDS.find((name) =>
    linesOf(slide, name).some((text) => placeOf(text, slide)?.isNamed === false),
  );
}

/**
 * Call it whenever the slide has been read.
 * @param {Slide} slide
 */
export function noteFrame(slide) {
  if (!slide.marksFrame || !fieldWithNumbers(slide)) slide.marksFrame = slide.facts?.frame;
}

/** @param {number[][]} matrix @param {Point} place @returns {Point} */
function applied([byX, byY, shift], [x, y]) {
  return [x * byX[0] + y * byY[0] + shift[0], x * byX[1] + y * byY[1] + shift[1]];
}

/** @param {Slide} slide @param {Frame} old @param {Frame} now */
function moveMarks(slide, old, now) {
  for (const name of FIELDS.filter((each) => slide.typed[each])) {
    const lines = linesOf(slide, name).map((text) => {
      const place = placeOf(text, slide);
      if (!place || place.isNamed) return text;
      const at = applied(now.fromFile, applied(old.toFile, place.at));
      const words = at.map((value) => Number(value.toPrecision(DIGITS))).join(",");
      return name === "calibration" ? words : `${words} = ${place.stage}`;
    });
    setField(name, lines, slide);
  }
}

/** @returns {Fault | undefined} */
export function questionOnMarks() {
  for (const [at, slide] of state.experiment.slides.entries()) {
    const [old, now] = [slide.marksFrame, slide.facts?.frame];
    if (!old || !now || String(old.fromFile) === String(now.fromFile)) continue;
    /** @param {boolean} isMoved */
    const settle = (isMoved) => () =>
      change(({ slides }) => {
        if (isMoved) moveMarks(slides[at], old, now);
        slides[at].marksFrame = now;
      });
    return {
      text: "the outlines have moved since these points were given.",
      field: fieldWithNumbers(slide),
      slide: at,
      answers: [
        { label: "Move them with the tissue", choose: settle(true) },
        { label: "Keep their numbers", choose: settle(false) },
      ],
    };
  }
}
