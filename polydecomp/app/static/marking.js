// After the cutting: a click on shapes or wells lists them to be cut again, or as lost.

import { element } from "../../plotting/web/dom.js";
import { plateTable, wellState } from "../../plotting/web/plate.js";
import { byId, fill } from "./elements.js";
import { setField, textOf } from "./fields.js";
import { change, mode, state } from "./state.js";

/** @import { TissueMap } from "../../plotting/web/map.js" */
/** @import { Plate, Shape, ViewData } from "../../plotting/web/types.js" */

const ONE_SHAPE = /^(\d+:)?\d+$/;

/** @param {ViewData} view */
const cutsOf = (view) => [...view.pieces, ...view.waste].filter(({ number }) => number);

/** Only maps that were made for marking have the numbers of the file that was cut. */
function markedViews() {
  const views = state.run?.views ?? [];
  return mode() === "export" && views[0]?.marking === state.experiment.marking ? views : [];
}

/**
 * Puts a word on a slide's list, or takes its shapes off.
 * @param {number} at @param {string} word @param {Shape[]} shapes those that it names
 */
function toggle(at, word, shapes) {
  const { marking, slides } = state.experiment;
  const words = textOf(marking, slides[at])
    .split(/[\s,;]+/)
    .filter(Boolean);
  const others = words.filter((other) => other.toUpperCase() !== word);
  const areNamedOtherwise = words.some(
    (other) => other !== word && !(ONE_SHAPE.test(other) && ONE_SHAPE.test(word)),
  );
  let list = others.length < words.length ? others : [...words, word];
  if (
    others.length === words.length &&
    areNamedOtherwise &&
    shapes.every((shape) => shape.isMarked)
  ) {
    // They are part of a well or a range, whose other shapes are now spelled out.
    const marked = cutsOf(markedViews()[at])
      .filter((shape) => shape.isMarked)
      .map((shape) => shape.number ?? "");
    const all = new Set([...words.filter((other) => ONE_SHAPE.test(other)), ...marked]);
    list = [...all].filter((other) => !shapes.some((shape) => shape.number === other));
  }
  setField(marking, list.join(","), slides[at]);
}

/**
 * On each slide that fills it.
 * @param {string} well
 */
function toggleWell(well) {
  change(() => {
    for (const [at, view] of markedViews().entries()) {
      const shapes = cutsOf(view).filter((shape) => shape.well === well);
      if (shapes.length) toggle(at, well, shapes);
    }
  });
}

/** @param {Plate} plate @param {Shape[]} cuts of all slides */
function markingPlate(plate, cuts) {
  return plateTable(plate.rows, (well) => {
    const found = wellState(plate, well);
    const key = plate.contents[well]?.key;
    const shapes = cuts.filter((shape) => shape.well === key);
    const marked = shapes.filter((shape) => shape.isMarked).length;
    if (!shapes.length) return found;
    const className = marked
      ? marked < shapes.length
        ? "partly-marked"
        : "marked"
      : found.className;
    const title = `${found.title}, ${marked} of ${shapes.length} marked`;
    return {
      ...found,
      className,
      title,
      colour: marked ? null : found.colour,
      onclick: () => toggleWell(key),
    };
  });
}

/** @param {TissueMap} map */
export function showMarking(map) {
  const views = markedViews();
  const { at } = state.experiment;
  map.onPick = views.length
    ? (shape) => change(() => toggle(at, shape.number ?? "", [shape]))
    : null;
  const plates = views[0]?.plates ?? [];
  fill(byId("marking-plates"), [views.length && state.run?.key], () => {
    const cuts = views.flatMap(cutsOf);
    return plates.flatMap((plate) => [
      plates.length > 1 && element("p", { className: "hint" }, plate.title),
      element("div", { className: "scroll" }, markingPlate(plate, cuts)),
    ]);
  });
}
