// The ways to colour fragments. Each gives a colour for a piece, and the entries of its legend.

import { groupsOf } from "./dom.js";

/** @import { Colouring, Fragment, Shape, ViewData } from "./types.js" */

export const VIRIDIS = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"];
export const MARKED_TITLES = { redo: "to cut again", lost: "lost" };
const MISSING = "#d0d0d0";
const MARKED = "#f48fb1";

/** @param {number} share */
function rampColour(share) {
  const place = Math.max(0, Math.min(0.9999, share)) * (VIRIDIS.length - 1);
  const [from, to] = [0, 1].map((step) => VIRIDIS[Math.floor(place) + step]);
  /** @param {number} at */
  const channel = (at) => {
    const [a, b] = [from, to].map((colour) => parseInt(colour.slice(at, at + 2), 16));
    return Math.round(a + (b - a) * (place % 1));
  };
  return `rgb(${channel(1)} ${channel(3)} ${channel(5)})`;
}

/**
 * @param {Fragment[]} fragments
 * @param {(piece: Fragment) => string} keyOf
 * @param {(key: string) => string} colourOf
 * @returns {Colouring}
 */
function byCategory(fragments, keyOf, colourOf) {
  const groups = [...groupsOf(fragments, keyOf)];
  groups.sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
  return {
    colour: (piece) => colourOf(keyOf(piece)),
    entries: groups.map(([key, pieces]) => ({ text: key, colour: colourOf(key), pieces })),
  };
}

/**
 * The bands keep their own order, from dark to light.
 * @param {Fragment[]} fragments @param {Map<string, string>} colours @returns {Colouring}
 */
function byBand(fragments, colours) {
  const groups = groupsOf(fragments, (piece) => piece.band);
  return {
    colour: ({ band }) => (band && colours.get(band)) ?? MISSING,
    entries: [...colours].map(([band, colour]) => ({
      text: band,
      colour,
      pieces: groups.get(band) ?? [],
    })),
  };
}

/**
 * @param {(piece: Fragment) => number} numberOf @param {number} low @param {number} high
 * @returns {Colouring}
 */
function byValue(numberOf, low, high) {
  return {
    colour: (piece) => rampColour((numberOf(piece) - low) / (high - low || 1)),
    range: [low, high],
  };
}

/**
 * A fragment without a number is drawn as missing, and never as the lowest.
 * @param {Fragment[]} fragments @param {(number | null)[]} given @param {boolean} [isLog]
 * @returns {Colouring}
 */
function byNumbers(fragments, given, isLog) {
  const numbers = given.map((number) => (isLog && number !== null && number <= 0 ? null : number));
  const scaled = isLog ? Math.log : Number;
  /** @type {Map<Shape, number | null>} */
  const own = new Map(fragments.map((piece, at) => [piece, numbers[at]]));
  const known = numbers.filter((number) => number !== null).sort((a, b) => a - b);
  const [low, high] = [known[0] ?? 0, known.at(-1) ?? 0];
  const ramp = byValue((piece) => scaled(Number(own.get(piece))), scaled(low), scaled(high));
  const missing = fragments.filter((piece) => own.get(piece) === null);
  const text = isLog ? "no value above 0" : "no value";
  return {
    range: [low, high],
    isLog,
    colour: (piece) => (own.get(piece) === null ? MISSING : ramp.colour(piece)),
    numberOf: (piece) => own.get(piece),
    entries: missing.length ? [{ text, colour: MISSING, pieces: missing }] : [],
  };
}

/** @param {Fragment[]} fragments @param {ViewData} data @returns {Record<string, Colouring>} */
export function colourings(fragments, data) {
  /** @param {Shape} shape */
  const wellOf = (shape) => shape.well ?? "";
  const order = byValue((piece) => piece.order, 1, fragments.length + data.waste.length);
  /** @type {Colouring} */
  const inTurn = { ...order, text: (cut) => String(cut.order), hasPath: true };
  const byClass = byCategory(
    fragments,
    (piece) => piece.label,
    (label) => data.classColours[label],
  );
  if (data.isCheck) return { well: { ...byClass, text: wellOf }, order: inTurn };
  /** @type {Record<string, Colouring>} */
  const found = { class: byClass };
  if (data.marking) {
    const title = MARKED_TITLES[data.marking];
    const byMark = byCategory(
      fragments,
      (piece) => (piece.isMarked ? title : "not marked"),
      (key) => (key === title ? MARKED : MISSING),
    );
    found[title] = { ...byMark, text: (cut) => cut.number ?? "" };
  }
  if (data.plates.length) {
    const held = data.plates.flatMap(({ contents }) => Object.values(contents));
    const colours = new Map(held.map(({ key, colour }) => [key, colour]));
    const byWell = byCategory(fragments, wellOf, (well) => colours.get(well) ?? MISSING);
    found.well = { ...byWell, text: wellOf };
  }
  if (data.bandColours?.length) found.band = byBand(fragments, new Map(data.bandColours));
  for (const [title, numbers] of Object.entries(data.measured ?? {})) {
    const isLog = data.isLog && data.valueColumns?.includes(title);
    found[title in found ? `${title} (measured)` : title] = byNumbers(fragments, numbers, isLog);
  }
  return {
    ...found,
    fatness: byValue((piece) => piece.fatness ?? 0, 0, 1),
    order: inTurn,
    neighbours: { colour: (piece) => data.palette[piece.tint ?? 0], entries: [] },
  };
}
