// Puts what the server has made of a drop into the experiment.

import { required } from "../../plotting/web/dom.js";
import { controls, fileBoxOf, markInputs } from "./elements.js";
import { applies, designFills, designOf, filesOf, isOwn, setField, textOf } from "./fields.js";
import { cleanExperiment, cleanSlide } from "./state.js";

/** @import { Arrival, Experiment, Fields, Holder, Part, Slide, Value } from "./types.js" */

const SOURCES = ["input", "result"];
const OF_THE_JOIN = ["id_column", "where"];

/** @param {Experiment} experiment @param {Arrival} arrival */
export function takeArrival(experiment, { isNew, stated, added, placed }) {
  if (isNew) Object.assign(experiment, cleanExperiment());
  if (!placed.every(({ role }) => role === "image") || added.length)
    delete experiment.files.instrument;
  const slides = added.map(({ files }) =>
    cleanSlide(required(files.input ?? files.result)[0], "result" in files),
  );
  if (slides.length) experiment.at = experiment.slides.length;
  experiment.slides.push(...slides);
  if (stated) takeStated(experiment, stated, added);
  else for (const [at, slide] of slides.entries()) takePart(slide, added[at], isOwn, slide);

  for (const { role, slide: at, file, fields } of placed) {
    experiment.at = at ?? experiment.at;
    const files = filesOf(role);
    for (const [name, value] of Object.entries(fields)) setField(name, required(value));
    const earlier =
      role === "already_cut" ? (files[role] ?? []).filter(({ key }) => key !== file.key) : [];
    if (!Object.keys(fields).length) files[role] = [...earlier, file];
    if (role === "measurements") collectCells(experiment);
    if (role === "instrument") experiment.checksAlone = false;
  }
}

/**
 * With the fields that the table was read by, which each design has of its own.
 * @param {Experiment} experiment
 */
function collectCells(experiment) {
  const typed = OF_THE_JOIN.map((name) => /** @type {const} */ ([name, textOf(name)]));
  experiment.design = "cells";
  for (const [name, text] of typed) if (text) setField(name, text);
}

/** @param {Experiment} experiment @param {Part} stated @param {Part[]} added */
function takeStated(experiment, stated, added) {
  const { record = [], ...files } = stated.files;
  const [first] = added;
  const named = Object.keys({ ...files, ...first.files }).map((role) => [role, true]);
  const everyones = { ...stated.fields, ...sharedFields(added) };
  const has = (/** @type {string} */ name) => [stated, ...added].some(({ fields }) => fields[name]);
  Object.assign(experiment, {
    record,
    isStated: true,
    design: designOf({ ...everyones, ...Object.fromEntries(named) }),
    marking: ["redo", "lost"].find(has) ?? "",
  });
  for (const name of Object.keys(designFills())) setField(name, "");
  const isCommon = (/** @type {string} */ name) => !isOwn(name);
  takePart(experiment, only({ fields: everyones, files }, isCommon), isCommon);
  const handedDown = only({ fields: stated.fields, files }, isOwn);
  for (const [at, slide] of experiment.slides.entries()) {
    const own = only(added[at], (name) => isOwn(name) || !(name in sharedFields(added)));
    const part = {
      fields: { ...handedDown.fields, ...own.fields },
      files: { ...handedDown.files, ...own.files },
    };
    takePart(slide, part, isOwn, slide);
    slide.choices = null;
  }
}

/**
 * Those that all slides state alike, and that have one control for all.
 * @param {Part[]} slides @returns {Fields}
 */
function sharedFields([first, ...others]) {
  const isShared = (/** @type {[string, Value | undefined]} */ [name, value]) =>
    name !== "objects" &&
    hasControl(name) &&
    !isOwn(name) &&
    others.every(({ fields }) => String(fields[name]) === String(value));
  return Object.fromEntries(Object.entries(first.fields).filter(isShared));
}

/** @param {string} name */
function hasControl(name) {
  return controls.some((control) => control.name === name);
}

/** @param {Part} part @param {(name: string) => boolean} isTaken @returns {Part} */
function only({ fields, files }, isTaken) {
  /** @template T @param {Record<string, T>} values */
  const taken = (values) =>
    Object.fromEntries(Object.entries(values).filter(([name]) => isTaken(name)));
  return { fields: taken(fields), files: taken(files) };
}

/**
 * What the form has no place for is kept, and shown as such.
 * @param {Holder} holder @param {Part} part
 * @param {(name: string) => boolean} isHeld @param {Slide} [slide]
 */
function takePart(holder, { fields, files }, isHeld, slide) {
  for (const [role, own] of Object.entries(files).filter(([role]) => !SOURCES.includes(role))) {
    const box = fileBoxOf(role);
    (box && isHeld(role) && applies(box, slide) ? holder : holder.kept).files[role] = own;
  }
  // Whether a field applies may depend on another, so all are set before any is judged.
  const given = Object.entries(fields).map(
    ([name, value]) => /** @type {const} */ ([name, required(value)]),
  );
  const isTooLong = (/** @type {string} */ name, /** @type {Value} */ value) =>
    name === "calibration" && Array.isArray(value) && value.length > markInputs.length;
  const placed = given.filter(
    ([name, value]) => isHeld(name) && hasControl(name) && !isTooLong(name, value),
  );
  for (const [name, value] of placed) setField(name, value, slide);
  for (const [name, value] of given) {
    const isShown =
      placed.some(([other]) => other === name) &&
      controls.some((each) => each.name === name && applies(each, slide));
    if (!isShown) holder.kept.fields[name] = value;
  }
}
