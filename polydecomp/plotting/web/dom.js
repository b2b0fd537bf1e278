// Small helpers for the report and the page.

/** @import { Content, Falsy, Properties, Tag } from "./types.js" */

/**
 * Strings become text nodes, so no name from a file is ever read as HTML.
 * @template {Tag} T
 * @param {T} tag
 * @param {Properties<T>} [properties]
 * @param {Content[]} children
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  for (const [key, value] of Object.entries(properties ?? {})) {
    if (key === "role" || key.startsWith("aria-")) made.setAttribute(key, String(value));
    else if (key === "style") Object.assign(made.style, value);
    else Object.assign(made, { [key]: value });
  }
  const given = children.flat().filter((child) => child || child === 0);
  made.append(...given.map((child) => (child instanceof Node ? child : String(child))));
  return made;
}

/**
 * `filter(Boolean)` in a form that the type checker follows.
 * @template T
 * @param {(T | Falsy)[]} items
 */
export function truthy(items) {
  return /** @type {T[]} */ (items.filter(Boolean));
}

/**
 * For a value that only a fault can leave out.
 * @template T
 * @param {T | null | undefined} value
 * @returns {T}
 */
export function required(value) {
  if (value === null || value === undefined) throw new TypeError("a required value is missing");
  return value;
}

/** @param {number} value */
export function numberText(value) {
  const digits =
    Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en-US", digits);
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${numberText(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * @template T, Key
 * @param {Iterable<T>} pieces
 * @param {(piece: T) => Key} keyOf
 * @returns {Map<Key, T[]>}
 */
export function groupsOf(pieces, keyOf) {
  const groups = new Map();
  for (const piece of pieces) {
    const key = keyOf(piece);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(piece);
  }
  return groups;
}
