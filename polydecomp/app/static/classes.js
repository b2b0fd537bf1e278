// The table of classes. The server says what each row can be, and what a choice collects.

import { element, required } from "../../plotting/web/dom.js";
import { all, byId, fill } from "./elements.js";
import { change, shownSlide } from "./state.js";

/** @import { ClassRow } from "./types.js" */

/**
 * The user's own, even before the server has seen it.
 * @param {ClassRow} row
 */
function choiceOf({ name, labels, choice }) {
  const choices = shownSlide()?.choices ?? {};
  return Object.hasOwn(choices, name) && choices[name] in labels ? choices[name] : choice;
}

/** @param {string} name @param {string} choice */
function choose(name, choice) {
  const slide = required(shownSlide());
  // The rows take over from an experiment file's selection, as they show it.
  const unusual = (slide.facts?.classes ?? []).filter((row) => row.choice !== row.usual);
  const before = slide.choices ?? Object.fromEntries(unusual.map((row) => [row.name, row.choice]));
  slide.choices = { ...before, [name]: choice };
}

/** @param {ClassRow} row */
function classRow(row) {
  const { name, labels, colour, amounts } = row;
  const options = Object.entries(labels).map(([value, label]) =>
    element("option", { value, selected: value === choiceOf(row) }, label),
  );
  const select = element("select", { "aria-label": `What to do with ${name}` }, options);
  select.onchange = () => change(() => choose(name, select.value));
  const swatch = element("i", { className: "swatch", style: { backgroundColor: colour } });
  const cells = [element("td", {}, swatch, name), element("td", {}, amounts.join("\nand "))];
  return element("tr", {}, cells, element("td", {}, select));
}

export function showClasses() {
  const table = byId("classes");
  const rows = shownSlide()?.facts?.classes ?? [];
  const focused = all("select", table).findIndex((select) => select.matches(":focus"));
  table.hidden = !rows.length;
  fill(table, [rows, rows.map(choiceOf)], () => rows.map(classRow));
  all("select", table)[focused]?.focus();
}
