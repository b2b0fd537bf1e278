// Which fields apply, where each is kept, and what it holds. index.html says it of each.

import { all, boxOf, controls, designSelect, fileBoxOf, form, wordsOf } from "./elements.js";
import { isSaved, mode, shownSlide, state } from "./state.js";

/** @import { Fields, Slide, Value } from "./types.js" */

const ONE_TO_A_LINE = ["stage_points", "where"];
const BARE = /^(?=.*\d)[-+−\d.,'’\sex×]+$/i; // a number without a unit, such as 2e3 or 50x8

/**
 * For `data-when`.
 * @type {Record<string, (slide?: Slide) => unknown>}
 */
const CONDITIONS = {
  slide: (slide) => slide && !(mode() === "check" && state.experiment.checksAlone),
  outlines: (slide) => CONDITIONS.slide(slide) && !slide?.isResult,
  several: () => state.experiment.slides.length > 1,
  "several-apart": () => CONDITIONS.several() && !fieldValue("pool_slides"),
  image: (slide) => slide?.files.image,
  align: (slide) => slide?.files.align,
  table: () => state.experiment.files.wells,
  "no-table": () => !state.experiment.files.wells,
  skeleton: () => state.experiment.typed.method === "skeleton",
  redo: () => state.experiment.marking === "redo",
  lost: () => state.experiment.marking === "lost",
};

/**
 * The last design whose needs are all met by these fields, or one of whose signs they have.
 * @param {Fields} fields
 */
export function designOf(fields) {
  /** @param {string} word a field's name, or name=value */
  const isMet = (word) => {
    const [name, value] = word.split("=");
    return value ? fields[name] === value : Boolean(fields[name]);
  };
  const fitting = [...designSelect.options].filter(({ dataset }) =>
    dataset.needs ? wordsOf(dataset.needs).every(isMet) : wordsOf(dataset.signs).some(isMet),
  );
  return fitting.at(-1)?.value ?? "all";
}

/** A saved result keeps its design, if it has one. */
export function savedDesign() {
  const found = designOf(state.experiment.slides[0]?.facts?.saved ?? {});
  return found === "all" ? null : found;
}

export function design() {
  return savedDesign() ?? state.experiment.design;
}

function designOption() {
  return [...designSelect.options].find(({ value }) => value === design());
}

export function neededFields() {
  return wordsOf(designOption()?.dataset.needs);
}

/**
 * What the design puts into untouched fields.
 * @returns {Fields}
 */
export function designFills() {
  return Object.fromEntries(wordsOf(designOption()?.dataset.fills).map((word) => word.split("=")));
}

/**
 * Whether a part of the page counts for the run.
 * @param {HTMLElement} part @returns {boolean}
 */
export function applies(part, slide = shownSlide()) {
  const { modes, designs, when, field } = part.dataset;
  // A saved result shows all that it has, whatever design that belongs to.
  const isSavedWith = () => isSaved() && field !== undefined && Boolean(fieldValue(field, slide));
  return (
    (!modes || wordsOf(modes).includes(mode())) &&
    (!designs || wordsOf(designs).includes(design()) || isSavedWith()) &&
    (!when || Boolean(CONDITIONS[when](slide))) &&
    (!part.parentElement || applies(part.parentElement, slide))
  );
}

export function applyingFields(slide = shownSlide()) {
  return [
    ...new Set(controls.filter((control) => applies(control, slide)).map(({ name }) => name)),
  ];
}

/**
 * Whether each slide has this field or file of its own.
 * @param {string | null | undefined} name
 */
export function isOwn(name) {
  return boxOf(name)?.dataset.own !== undefined;
}

/**
 * The box that holds an option now, typed or as a file.
 * @param {string | null | undefined} name
 */
export function boxFor(name) {
  return name && state.experiment.files[name] ? fileBoxOf(name) : boxOf(name);
}

/** @param {string} name @returns {Fields} */
export function typedOf(name, slide = shownSlide()) {
  const { experiment } = state;
  if (slide && isOwn(name)) return slide.typed;
  if (!boxOf(name)?.matches("[data-designs], [data-shown-in], [data-of-design]"))
    return experiment.typed;
  return experiment.ofDesign[experiment.design] ?? {};
}

/** @param {string} name @param {Value} value */
export function setField(name, value, slide = shownSlide()) {
  state.experiment.ofDesign[state.experiment.design] ??= {};
  typedOf(name, slide)[name] =
    Array.isArray(value) && ONE_TO_A_LINE.includes(name) ? value.join("\n") : value;
}

/** @param {string} role */
export function filesOf(role, slide = shownSlide()) {
  return slide && isOwn(role) ? slide.files : state.experiment.files;
}

/**
 * What is typed, or else what the page has filled in.
 * @param {string} name @returns {Value}
 */
export function fieldValue(name, slide = shownSlide()) {
  const typed = typedOf(name, slide)[name];
  if (name === "calibration") return typed ?? slide?.facts?.marks ?? [];
  return typed ?? (isSaved() ? slide?.facts?.saved?.[name] : filledValue(name)) ?? "";
}

/** @param {string} name */
export function textOf(name, slide = shownSlide()) {
  return String(fieldValue(name, slide) || "");
}

/**
 * The words of a list of wells or shapes.
 * @param {string} name
 */
export function listedIn(name, slide = shownSlide()) {
  return textOf(name, slide)
    .split(/[\s,;]+/)
    .filter(Boolean);
}

/**
 * As the server takes it.
 * @param {string} name
 */
export function sentValue(name, slide = shownSlide()) {
  return ONE_TO_A_LINE.includes(name) ? textOf(name, slide).split("\n") : fieldValue(name, slide);
}

/**
 * The laser's limits hold in every design. A checked file may have been made for other bounds.
 * @param {string} name
 */
function filledValue(name) {
  const { guesses, isStated } = state.experiment;
  if (mode() === "check") return name === "cut_width" ? remembered(name) : undefined;
  if (form.querySelector(`[name="${name}"][checked]`)) return true;
  return remembered(name) ?? designFills()[name] ?? (isStated ? undefined : guesses[name]);
}

/** @param {string} name */
function remembered(name) {
  const { laser, unit, isStated } = state.experiment;
  return unit === "µm" && !isStated ? laser?.[name] : undefined;
}

/** @param {string} name */
export function isGuessed(name) {
  const isFilled = typedOf(name)[name] === undefined && !remembered(name);
  return isFilled && Boolean(fieldValue(name));
}

/**
 * A bare number keeps its meaning when the unit changes: it gets the unit in which it was typed.
 * @param {string} unit
 */
export function takeUnit(unit) {
  const { experiment } = state;
  const suffix = { px: "px", µm: "um" }[experiment.unit ?? ""];
  const labels = suffix && unit !== experiment.unit ? all("label:has(.length)", form) : [];
  for (const fields of [experiment.typed, ...Object.values(experiment.ofDesign)]) {
    for (const label of labels) {
      const name = label.dataset.field ?? "";
      const text = fields[name];
      const isPosition = name === "bands" && fields.distance_to;
      const power = label.firstChild?.textContent?.includes("²") ? "2" : "";
      /** @param {string} word */
      const withUnit = (word) => (BARE.test(word) ? `${word.trimEnd()} ${suffix}${power}` : word);
      if (typeof text === "string" && !isPosition)
        fields[name] = name === "bands" ? text.replace(/[^,;]+/g, withUnit) : withUnit(text);
    }
  }
  experiment.unit = unit;
}
