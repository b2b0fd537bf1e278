// When downsampling or an alignment moves the outlines, marks that are mere numbers stay behind.
// They may be of either image, and only the user knows which.

import { required } from "../../plotting/web/dom.js";
import { setField, textOf } from "./fields.js";
import { placeOf } from "./marks.js";
import { change, state } from "./state.js";

/** @import { Point } from "../../plotting/web/types.js" */
/** @import { Facts, Fault, Slide } from "./types.js" */

const FIELDS = ["calibration", "stage_points"];
const DIGITS = 12; // fewer than a float has, so that 0.1 times 3 is written as 0.3

/** @param {Slide} slide @param {string} name */
function linesOf(slide, name) {
  const typed = slide.typed[name];
  return Array.isArray(typed) ? typed : typed ? textOf(name, slide).split("\n") : [];
}

/**
 * Without a landmark's place on the stage, which may be filled in later.
 * @param {string} line
 */
const keyOf = (line) => line.split("=")[0].trim();

/**
 * Lines that are new since the slide was last read were given in the frame that it had then.
 * @param {Slide} slide @param {Facts} facts
 */
export function takeFactsOfSlide(slide, facts) {
  const frame = slide.facts?.frame ?? facts.frame;
  const keys = FIELDS.flatMap((name) => linesOf(slide, name)).map(keyOf);
  const frames = keys.map((key) => [key, slide.framesOfMarks[key] ?? frame]);
  Object.assign(slide, { facts, framesOfMarks: Object.fromEntries(frames) });
}

/**
 * The frame that it was given in, if the outlines have left that.
 * @param {Slide} slide @param {string} line
 */
function leftFrame(slide, line) {
  const frame = slide.framesOfMarks[keyOf(line)];
  const isMoved = String(frame?.fromFile) !== String(slide.facts?.frame?.fromFile);
  return isMoved && placeOf(line, slide)?.isNamed === false ? frame : undefined;
}

/** @param {number[][]} matrix @param {Point} place @returns {Point} */
function applied([byX, byY, shift], [x, y]) {
  return [x * byX[0] + y * byY[0] + shift[0], x * byX[1] + y * byY[1] + shift[1]];
}

/** @param {Slide} slide */
function moveMarks(slide) {
  const now = required(slide.facts?.frame);
  for (const name of FIELDS.filter((each) => slide.typed[each])) {
    const lines = linesOf(slide, name).map((text) => {
      const [place, old] = [placeOf(text, slide), leftFrame(slide, text)];
      if (!place || !old) return text;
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
    const field = FIELDS.find((name) =>
      linesOf(slide, name).some((line) => leftFrame(slide, line)),
    );
    if (!field) continue;
    /** @param {boolean} isMoved */
    const settle = (isMoved) => () =>
      change(({ slides }) => {
        if (isMoved) moveMarks(slides[at]);
        slides[at].framesOfMarks = {};
      });
    return {
      text: "the outlines have moved since these points were given.",
      field,
      slide: at,
      answers: [
        { label: "Move them with the tissue", choose: settle(true) },
        { label: "Keep their numbers", choose: settle(false) },
      ],
    };
  }
}
