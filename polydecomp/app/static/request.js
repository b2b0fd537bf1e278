// From the state to the request for a run. It says what the form shows, and decides nothing.

import { fileBoxOf, markInputs } from "./elements.js";
import { applies, applyingFields, fieldValue, isOwn, sentValue, typedOf } from "./fields.js";
import { isSaved, mode, shownSlide, state } from "./state.js";

/** @import { Holder, Part, Slide } from "./types.js" */

/**
 * An untouched field is left to the slide's file, if that shows in it.
 * @param {string} name @param {Slide} [slide]
 */
function isSent(name, slide) {
  if (typedOf(name, slide)[name] !== undefined || name === state.experiment.marking) return true;
  if (name === "calibration")
    return /** @type {string[]} */ (fieldValue(name, slide)).length < markInputs.length;
  return !isSaved();
}

/**
 * @param {Holder} holder @param {(name: string) => boolean} isHeld @param {Slide} [slide]
 * @returns {Part}
 */
function partOf(holder, isHeld, slide) {
  const kept = mode() === "check" ? { fields: {}, files: {} } : holder.kept;
  /** @param {string} name */
  const replacesKept = (name) => !(name in kept.fields) || typedOf(name, slide)[name] !== undefined;
  const names = applyingFields(slide).filter(
    (name) => isHeld(name) && isSent(name, slide) && replacesKept(name),
  );
  const files = Object.entries(holder.files).filter(([role]) => {
    const box = fileBoxOf(role);
    return !box || applies(box, slide);
  });
  return {
    fields: {
      ...kept.fields,
      ...Object.fromEntries(names.map((name) => [name, sentValue(name, slide)])),
    },
    files: { ...kept.files, ...Object.fromEntries(files) },
  };
}

/**
 * All that a run depends on. A file is checked against the slide that is shown.
 * @param {string} [step]
 */
export function requestOf(step = mode()) {
  const { experiment } = state;
  const shown = shownSlide();
  const checked = shown && !experiment.checksAlone ? [shown] : [];
  const slides = step === "check" ? checked : experiment.slides;
  const { fields, files } = partOf(experiment, (name) => !slides.length || !isOwn(name), shown);
  return {
    step,
    fields,
    files: { ...files, record: experiment.record },
    slides: slides.map((slide) => {
      const own = partOf(slide, isOwn, slide);
      const source = { [slide.isResult ? "result" : "input"]: [slide.file] };
      return { fields: own.fields, files: { ...own.files, ...source }, choices: slide.choices };
    }),
  };
}

/** Whether the files that are offered are those of the form as it is. */
export function offerNow() {
  const offer = state.run?.offer;
  return offer && !state.dropping && offer.request === JSON.stringify(requestOf()) ? offer : null;
}
