// The form as a picture of the state. Nothing is ever read back from it but the field just changed.

import { element } from "../../plotting/web/dom.js";
import {
  all,
  byId,
  controls,
  designSelect,
  fill,
  form,
  link,
  markInputs,
  markingSelect,
  wordsOf,
} from "./elements.js";
import {
  applies,
  design,
  designFills,
  fieldValue,
  isGuessed,
  isOwn,
  savedDesign,
  setField,
  takeUnit,
  typedOf,
} from "./fields.js";
import { change, hasFile, isSaved, mode, shownSlide, state } from "./state.js";

/** @import { Control, Facts, Value } from "./types.js" */

const TYPING = 450; // ms of quiet before a changed field is sent
// A result that is saved with one of these keeps it.
const SET_FOR_GOOD = ["more_plates", "share_plate", "pool_slides"];

export function showForm() {
  const facts = shownSlide()?.facts ?? null;
  for (const part of all("[data-modes], [data-designs], [data-when], [data-shown-in]"))
    part.hidden = !isShown(part);
  byId("steps").toggleAttribute("disabled", !hasFile());
  Object.assign(designSelect, { value: design(), disabled: Boolean(savedDesign()) });
  for (const option of designSelect.options)
    option.disabled = isSaved() && Boolean(option.dataset.needs);
  markingSelect.value = state.experiment.marking;
  for (const control of controls) showControl(control, facts);
  showFacts(facts);
  fill(byId("capacities"), state.capacities, () =>
    state.capacities.map((text) => element("li", {}, text)),
  );
  for (const section of all("details", form)) showCount(section);
}

/**
 * What an experiment file sets for the shown slide alone, in a field that all slides share.
 * @param {string} name
 */
function keptBySlide(name) {
  const isElsewhere = mode() === "check" || isOwn(name) || name === "objects";
  return isElsewhere ? undefined : shownSlide()?.kept.fields[name];
}

/** @param {HTMLElement} part */
function isShown(part) {
  const { field = "", designs, shownIn } = part.dataset;
  if (keptBySlide(field) !== undefined) return true;
  const isOfSavedDesign =
    mode() === "export" &&
    (designs ?? shownIn) !== undefined &&
    Boolean(field && fieldValue(field));
  if (!applies(part)) return isOfSavedDesign;
  const isAsked = [...state.asked, ...(state.error?.named ?? [])].includes(field);
  const isUsual =
    shownIn === undefined || (wordsOf(shownIn).includes(design()) && mode() === "cut");
  return isUsual || isAsked || isOfSavedDesign || typedOf(field)[field] !== undefined;
}

/** @param {Control} control @param {Facts | null} facts */
function showControl(control, facts) {
  const { name } = control;
  const own = keptBySlide(name);
  const value = own ?? fieldValue(name);
  const isSetForGood = SET_FOR_GOOD.includes(name) && Boolean(facts?.saved?.[name]);
  control.disabled = !applies(control) || isSetForGood || own !== undefined;
  control.title = own === undefined ? "" : "This slide's own. It can be removed under Outlines.";
  if (control instanceof HTMLInputElement && control.type === "checkbox") {
    control.checked = Boolean(value);
    return;
  }
  const lines = Array.isArray(value) ? value : [value];
  const text =
    name === "calibration" ? String(lines[markInputs.indexOf(control)] ?? "") : lines.join("\n");
  // A file may have a value that the list lacks, such as a plate of 4x6.
  if (
    control instanceof HTMLSelectElement &&
    ![...control.options].some((each) => each.value === text)
  ) {
    control.append(element("option", {}, text));
  }
  if (control.value !== text) control.value = text;
}

/**
 * A closed section says how many of its fields are set.
 * @param {HTMLElement} section
 */
function showCount(section) {
  const isSet = (/** @type {Control} */ control) =>
    section.contains(control) &&
    !control.closest("[hidden]") &&
    fieldValue(control.name) &&
    fieldValue(control.name) !== designFills()[control.name];
  const files = all(".remove", section).filter((each) => !each.closest("[hidden]"));
  const count = controls.filter(isSet).length + files.length;
  all("summary", section)[0].dataset.count = count ? `${count} set` : "";
}

/** @param {Facts | null} facts */
function showFacts(facts) {
  const {
    points = [],
    properties = [],
    classes = [],
    pixelSizes = [],
    unit,
    pixelSize,
    smoothing,
  } = facts ?? {};
  const lists = { points, properties, "class-names": classes.map(({ name }) => name) };
  for (const [id, values] of Object.entries(lists)) {
    fill(byId(id), values, () => values.map((value) => element("option", { value })));
  }
  const shownUnit = mode() === "check" ? state.run?.views[0].unit : state.experiment.unit;
  for (const label of all(".length")) label.textContent = shownUnit ?? "µm";

  const lacksScale = Boolean(unit) && !pixelSize && mode() === "cut";
  byId("scale").hidden ||= Boolean(facts?.isPhysical);
  byId("scale").classList.toggle("is-missing", lacksScale);
  byId("no-scale").hidden = byId("pixels").hidden = !lacksScale;
  const isFromFile = pixelSize && !fieldValue("pixel_size");
  const example = isFromFile ? `${pixelSize} µm, from the file` : "µm, for example 0.25";
  byId("pixel-size").setAttribute("placeholder", example);
  byId("guessed").hidden = mode() !== "cut" || !["min_area", "max_area"].some(isGuessed);
  for (const id of ["min-area", "max-area"]) {
    byId(id).setAttribute(
      "placeholder",
      designFills().max_area === "" && mode() === "cut" ? "by the design" : "",
    );
  }

  const offers = pixelSizes.map(({ text, value }) => [text, "pixel_size", value]);
  if (smoothing && !fieldValue("simplify")) {
    offers.push([
      `Smooth the pixel staircase by ${smoothing} ${unit}`,
      "simplify",
      String(smoothing),
    ]);
  }
  fill(byId("offers"), offers, () =>
    offers.map(([text, name, value]) => link(text, () => change(() => enter(name, value)))),
  );
}

/**
 * As if the user had typed it.
 * @param {string} name @param {Value} value
 */
export function enter(name, value) {
  setField(name, value);
  // At once, since the next field may be typed before the slide is read.
  const givesScale = name === "pixel_size" && String(value).trim() && !state.experiment.at;
  if (givesScale && mode() === "cut") takeUnit("µm");
}

let lastBottom = 0; // of the form on the screen

/** A warning takes its room from the form, and must not cover the field that is typed in. */
export function keepTypingInSight() {
  const field = form.querySelector("input:focus, textarea:focus");
  const { top = -1 } = field?.getBoundingClientRect() ?? {};
  const now = form.getBoundingClientRect();
  if (now.top <= top && top < lastBottom) field?.scrollIntoView({ block: "nearest" });
  lastBottom = now.bottom;
}

/** @param {Control} control */
export function takeInput(control) {
  const isSwitch = control instanceof HTMLInputElement && control.type === "checkbox";
  const text =
    control.name === "calibration" ? markInputs.map(({ value }) => value) : control.value;
  const isTyped = !isSwitch && !(control instanceof HTMLSelectElement);
  change(
    () => enter(control.name, isSwitch ? control.checked : text),
    isTyped ? { delay: TYPING, control } : {},
  );
}
