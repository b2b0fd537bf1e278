// A picture of a plate, for the report and for choosing wells on the page.

import { element } from "./dom.js";

/** @import { Plate, WellCell } from "./types.js" */

const WIDE_PLATE_COLUMNS = 12; // with more, the wells keep their size and the plate scrolls

/**
 * `cellOf(well)` gives a well's class name and title, and perhaps its colour and what a click does.
 * @param {string[][]} rows @param {(well: string) => WellCell} cellOf
 */
export function plateTable(rows, cellOf) {
  /** @param {string} well */
  const cell = (well) => {
    const { className, title, colour, onclick } = cellOf(well);
    const style = colour ? { backgroundColor: colour } : {};
    const spot = onclick
      ? element("button", { type: "button", title, "aria-label": title, style, onclick })
      : element("i", { title, style });
    return element("td", { className }, spot);
  };
  const numbers = rows[0].map((well) => element("th", {}, well.replace(/^\D+/, "")));
  const head = element("tr", {}, element("th"), numbers);
  const body = rows.map((row) =>
    element("tr", {}, element("th", {}, row[0].replace(/\s*\d+$/, "")), row.map(cell)),
  );
  const className = `plate${rows[0].length > WIDE_PLATE_COLUMNS ? " is-wide" : ""}`;
  return element("table", { className }, head, body);
}

/** @param {Plate} plate @param {string} well @returns {WellCell} */
export function wellState(plate, well) {
  const held = plate.contents[well];
  /** @type {(className: string, text: string) => WellCell} */
  const state = (className, text) => ({ className, title: `${well}: ${text}` });
  if (well === plate.waste) return state("waste", "waste");
  if (held) return { ...state("used", held.text), colour: held.colour };
  if (plate.others[well]) return state("taken", `kept for ${plate.others[well]}`);
  if (plate.unreachable.includes(well)) return state("unreachable", "out of reach");
  if (plate.skipped.includes(well)) return state("skipped", "left empty");
  return { className: "free", title: well };
}
