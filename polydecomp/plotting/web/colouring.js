"use strict";
// The ways to colour fragments. Each gives a colour for a piece, and the entries of its legend.

const VIRIDIS = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"];
const MISSING = "#d0d0d0";

function rampColour(share) {
  const place = Math.max(0, Math.min(0.9999, share)) * (VIRIDIS.length - 1);
  const [from, to] = [0, 1].map((step) => VIRIDIS[Math.floor(place) + step]);
  const channel = (at) => {
    const [a, b] = [from, to].map((colour) => parseInt(colour.slice(at, at + 2), 16));
    return Math.round(a + (b - a) * (place % 1));
  };
  return `rgb(${channel(1)} ${channel(3)} ${channel(5)})`;
}

function byCategory(fragments, keyOf, colourOf) {
  const groups = groupsOf(fragments, keyOf);
  const keys = [...groups.keys()].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  return {
    colour: (piece) => colourOf(keyOf(piece)),
    entries: keys.map((key) => ({ text: key, colour: colourOf(key), pieces: groups.get(key) })),
  };
}

// The bands keep their own order, from dark to light.
function byBand(fragments, colours) {
  const groups = groupsOf(fragments, (piece) => piece.band);
  return {
    colour: (piece) => colours.get(piece.band) ?? MISSING,
    entries: [...colours].map(([band, colour]) => ({ text: band, colour, pieces: groups.get(band) })),
  };
}

function byValue(valueOf, low, high) {
  return { colour: (piece) => rampColour((valueOf(piece) - low) / (high - low || 1)), range: [low, high] };
}

// A fragment without a number is drawn as missing, and never as the lowest.
function byNumbers(fragments, given, isLog) {
  const numbers = given.map((number) => (isLog && number <= 0 ? null : number));
  const scaled = isLog ? Math.log : Number;
  const own = new Map(fragments.map((piece, at) => [piece, numbers[at]]));
  const known = numbers.filter((number) => number !== null).sort((a, b) => a - b);
  const range = [known[0] ?? 0, known.at(-1) ?? 0];
  const ramp = byValue((piece) => scaled(own.get(piece)), ...range.map((end) => scaled(end)));
  const missing = fragments.filter((piece) => own.get(piece) === null);
  return {
    range,
    isLog,
    colour: (piece) => (own.get(piece) === null ? MISSING : ramp.colour(piece)),
    numberOf: (piece) => own.get(piece),
    entries: missing.length ? [{ text: isLog ? "no value above 0" : "no value", colour: MISSING, pieces: missing }] : [],
  };
}

function colourings(fragments, data) {
  const order = byValue((piece) => piece.order, 1, fragments.length + data.waste.length);
  const inTurn = { ...order, text: (piece) => piece.order, hasPath: true };
  const byClass = byCategory(fragments, (piece) => piece.label, (label) => data.classColours[label]);
  if (data.isCheck) return { well: { ...byClass, text: (piece) => piece.well }, order: inTurn };
  const found = { class: byClass };
  if (data.plates.length) {
    const colours = new Map(data.plates.flatMap(({ contents }) => Object.values(contents).map(({ key, colour }) => [key, colour])));
    found.well = { ...byCategory(fragments, (piece) => piece.well, (well) => colours.get(well)), text: (piece) => piece.well };
  }
  if (data.bandColours.length) found.band = byBand(fragments, new Map(data.bandColours));
  const neighbours = { colour: (piece) => data.palette[piece.tint], entries: [] };
  for (const [title, numbers] of Object.entries(data.measured)) found[title in found ? `${title} (measured)` : title] = byNumbers(fragments, numbers, data.isLog && data.valueColumns.includes(title));
  return { ...found, fatness: byValue((piece) => piece.fatness, 0, 1), order: inTurn, neighbours };
}
