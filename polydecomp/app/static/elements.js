// The parts of index.html, and small pieces that are put into them.

import { element, required, truthy } from "../../plotting/web/dom.js";

/** @import { Falsy } from "../../plotting/web/types.js" */
/** @import { Control } from "./types.js" */

/** @param {string} id */
export const byId = (id) => required(document.getElementById(id));

/** @param {string} selector @param {ParentNode} [root] */
export const all = (selector, root = document) =>
  /** @type {HTMLElement[]} */ ([...root.querySelectorAll(selector)]);

export const form = byId("form");
export const controls = /** @type {Control[]} */ (all("[name]", form));
export const markInputs = controls.filter(({ name }) => name === "calibration");
export const designSelect = /** @type {HTMLSelectElement} */ (byId("design"));
export const markingSelect = /** @type {HTMLSelectElement} */ (byId("marking"));
export const fileInputs = /** @type {HTMLInputElement[]} */ (all("[type=file]", form));

/**
 * An attribute's words.
 * @param {string | undefined} text
 */
export const wordsOf = (text) => text?.split(" ").filter(Boolean) ?? [];

const boxes = new Map(
  all("[data-field]").flatMap((box) =>
    wordsOf(box.dataset.field).map((name) => /** @type {const} */ ([name, box])),
  ),
);

/**
 * The label or box of a field, or of a file's role.
 * @param {string | null | undefined} name
 */
export function boxOf(name) {
  return boxes.get(name ?? "");
}

/**
 * The choice of wells and their table share an option, and have a box each.
 * @param {string} role
 */
export function fileBoxOf(role) {
  return boxOf(role === "wells" ? "well_table" : role);
}

/** @param {string} text @param {() => void} onclick */
export function link(text, onclick) {
  return element("button", { type: "button", className: "link", onclick }, text);
}

/** @param {string} text @param {() => void} onclick */
export function button(text, onclick) {
  return element("button", { type: "button", className: "button", onclick }, text);
}

/** @type {WeakMap<object, string>} */
const drawn = new WeakMap();

/**
 * Whether `data` differs from the last call's for this owner.
 * @param {object} owner @param {unknown} data
 */
export function isNew(owner, data) {
  const text = JSON.stringify(data) ?? "";
  const was = drawn.get(owner);
  drawn.set(owner, text);
  return was !== text;
}

/**
 * Only if `data` has changed, since a click is lost on a button that is replaced meanwhile.
 * @param {HTMLElement} node @param {unknown} data @param {() => (Node | string | Falsy)[]} make
 */
export function fill(node, data, make) {
  if (isNew(node, data)) node.replaceChildren(...truthy(make()));
}

/**
 * Brings a field into sight.
 * @param {HTMLElement} box
 */
export function reveal(box) {
  box.closest("details")?.setAttribute("open", "");
  box.scrollIntoView({ block: "nearest" });
}
