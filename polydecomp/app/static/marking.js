// After the cutting: a click on shapes or wells lists them to be cut again, or as lost.

import { element } from "../../plotting/web/dom.js";
import { plateTable, wellState } from "../../plotting/web/plate.js";
import { byId, fill } from "./elements.js";
import { fieldValue, listedIn, setField } from "./fields.js";
import { change, mode, state } from "./state.js";

/** @import { TissueMap } from "../../plotting/web/map.js" */
/** @import { Plate, Shape, ViewData } from "../../plotting/web/types.js" */

/** @typedef {{ at: number, shapes: Shape[] }} Named the shapes that a word names on one slide */

const ONE_SHAPE = /^(\d+:)?\d+$/;

/** @param {Shape} shape */
const numberOf = (shape) => shape.number ?? "";
/** @param {ViewData} view */
const cutsOf = (view) => [...view.pieces, ...view.waste].filter(({ number }) => number);

/** Only maps that were made for marking have the numbers of the file that was cut. */
function markedViews() {
  const views = state.run?.views ?? [];
  return mode() === "export" && views[0]?.marking === state.experiment.marking ? views : [];
}

/** @param {number} at */
function wordsOfList(at) {
  const { marking, slides } = state.experiment;
  return listedIn(marking, slides[at]).map((word) => word.toUpperCase());
}

/**
 * By the list where that settles it, since the map lags behind quick clicks.
 * @param {Named} named @param {string} word
 */
function isListed({ at, shapes }, word) {
  const words = wordsOfList(at);
  const mayOverlap = words.some((other) => !(ONE_SHAPE.test(other) && ONE_SHAPE.test(word)));
  return words.includes(word) || (mayOverlap && shapes.every((shape) => shape.isMarked));
}

/** @param {Named} named @param {string} word */
function listWithout({ at, shapes }, word) {
  const words = wordsOfList(at);
  if (words.includes(word)) return words.filter((other) => other !== word);
  // They are part of a well or a range, whose other shapes are now spelled out.
  const marked = cutsOf(markedViews()[at]).filter((shape) => shape.isMarked);
  const all = [...words.filter((other) => ONE_SHAPE.test(other)), ...marked.map(numberOf)];
  return [...new Set(all)].filter((other) => !shapes.map(numberOf).includes(other));
}

/**
 * Puts a word on the lists, or takes its shapes off if all of them are on.
 * @param {string} word @param {Named[]} bySlide
 */
function toggle(word, bySlide) {
  const lacking = bySlide.filter((named) => !isListed(named, word));
  change(({ marking, slides }) => {
    for (const named of lacking.length ? lacking : bySlide) {
      const list = lacking.length ? [...wordsOfList(named.at), word] : listWithout(named, word);
      setField(marking, list.join(","), slides[named.at]);
    }
  });
}

/**
 * The shapes that go into a well of the shown slide's plate, on each slide that fills it.
 * @param {string} well @returns {Named[]}
 */
function shapesIn(well) {
  const isOnPlate = (/** @type {number} */ at) =>
    at === state.experiment.at || Boolean(fieldValue("share_plate"));
  return markedViews()
    .map((view, at) => ({ at, shapes: cutsOf(view).filter((shape) => shape.well === well) }))
    .filter(({ at, shapes }) => shapes.length && isOnPlate(at));
}

/** @param {Plate} plate */
function markingPlate(plate) {
  return plateTable(plate.rows, (well) => {
    const found = wellState(plate, well);
    const key = plate.contents[well]?.key;
    const shapes = shapesIn(key).flatMap((named) => named.shapes);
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
      onclick: () => toggle(key.toUpperCase(), shapesIn(key)),
    };
  });
}

/** @param {TissueMap} map */
export function showMarking(map) {
  const views = markedViews();
  const { at } = state.experiment;
  map.onPick = views.length ? (shape) => toggle(numberOf(shape), [{ at, shapes: [shape] }]) : null;
  const plates = views[at]?.plates ?? [];
  fill(byId("marking-plates"), [views.length && state.run?.key, at], () =>
    plates.flatMap((plate) => [
      plates.length > 1 && element("p", { className: "hint" }, plate.title),
      element("div", { className: "scroll" }, markingPlate(plate)),
    ]),
  );
}
