// The command's flags in the words of the form.

import { all, designSelect, link, reveal, wordsOf } from "./elements.js";
import { applies, boxFor } from "./fields.js";
import { mode, state, update } from "./state.js";

/**
 * Flags that are choices in the table of classes.
 * @type {Record<string, string | undefined>}
 */
const CHOICES = { "--class": "collect", "--exclude": "subtract", "--ignore": "not drawn" };
/**
 * Flags for which the page has something else than a field.
 * @type {Record<string, string | undefined>}
 */
const OTHERWISE = {
  "--plate-map": "the plate map",
  "--plot": "a plot",
  "--against": "the slide",
};

/**
 * Each flag becomes the label of its field, and leads there if the field applies.
 * @param {string} text
 */
export function withLabels(text) {
  return text.split(/(?<![\w-])(--[a-z]+(?:-[a-z]+)*)/).map((part, at) => {
    const name = part in CHOICES ? "classes" : part.slice(2).replaceAll("-", "_");
    const box = at % 2 ? boxFor(name) : null;
    if (!box) return (at % 2 && OTHERWISE[part]) || part;
    const label = `“${CHOICES[part] ?? all("b", box)[0].textContent}”`;
    return applies(box) ? link(label, () => goTo(name, box)) : label + whereItIs(box);
  });
}

/** @param {HTMLElement} box */
function whereItIs(box) {
  const modes = /** @type {HTMLElement | null} */ (box.closest("[data-modes]"))?.dataset.modes;
  if (modes && !wordsOf(modes).includes(mode())) {
    return wordsOf(modes).includes("cut")
      ? " (with the outlines open)"
      : " (with the saved result open)";
  }
  const designs = [...designSelect.options].filter(({ value }) =>
    wordsOf(box.dataset.designs).includes(value),
  );
  return designs.length ? ` (under ${designs.map(({ text }) => text).join(" or ")})` : "";
}

/** @param {string} name @param {HTMLElement} box */
function goTo(name, box) {
  update({ asked: [...state.asked, name] });
  reveal(box);
  all("input, select, textarea", box)[0]?.focus();
}
