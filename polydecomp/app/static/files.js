// The files of the experiment in the form: its slides, their tables and images, and what is kept.

import { counted, element } from "../../plotting/web/dom.js";
import { dropAgain } from "./drops.js";
import { all, byId, fill, link } from "./elements.js";
import { fieldValue, filesOf } from "./fields.js";
import { change, hasFile, mode, shownSlide, showSlide, state, titleOf, update } from "./state.js";

/** @import { Experiment, Holder, Slide } from "./types.js" */

export function showFiles() {
  const { experiment, past, future, waiting } = state;
  const { slides } = experiment;
  const slide = shownSlide();
  const checked = experiment.files.instrument?.[0];
  document.body.classList.toggle("has-file", hasFile());
  byId("invitation").hidden = hasFile();
  byId("file-options").hidden = !hasFile();
  byId("start-over").hidden = !hasFile() && !waiting.length;
  byId("undo").hidden = !past.length;
  byId("redo").hidden = !future.length;
  const title = slides.length > 1 ? `${slides.length} slides` : slide?.file.name;
  byId("outlines-name").textContent = checked?.name ?? title ?? "Drop a file, or choose one";
  const format = checked ? "to check" : (slide?.facts?.format ?? "file");
  byId("format").textContent = hasFile()
    ? `${format} · change`
    : "A QuPath export, a mask, a table, …";
  const rows = slides.length > 1 ? slides.map(described) : [];
  fill(byId("slides"), rows, () => rows.map(slideRow));
  const links = [...keptLinks(), ...checkLinks(), ...waitingLinks()];
  fill(byId("file-links"), [links, experiment.at, checked], () =>
    links.map(([text, onclick]) => link(text, onclick)),
  );
  for (const place of all("[data-files]")) showRole(place);
}

/** @param {Slide} slide @param {number} at */
function described(slide, at) {
  const marks = /** @type {string[]} */ (fieldValue("calibration", slide)).filter((text) =>
    text.trim(),
  );
  const size = slide.facts?.pixelSize;
  const facts = [size ? `${size} µm` : "no pixel size", counted(marks.length, "mark")];
  if (slide.files.image) facts.push("image");
  const hasError = state.error?.slide === at && mode() !== "check";
  return {
    title: titleOf(slide),
    text: facts.join(" · "),
    isShown: at === state.experiment.at,
    hasError,
  };
}

/** @param {ReturnType<typeof described>} row @param {number} at */
function slideRow({ title, text, isShown, hasError }, at) {
  /** @param {Experiment} experiment */
  const remove = (experiment) => {
    // Slides of one name are numbered by their place, and tables go by those numbers.
    for (const slide of experiment.slides) slide.file = { ...slide.file, name: titleOf(slide) };
    experiment.slides.splice(at, 1);
    experiment.at = 0;
  };
  return element(
    "li",
    { className: hasError ? "has-error" : "" },
    Object.assign(
      link(title, () => showSlide(at)),
      { ariaPressed: String(isShown) },
    ),
    element("small", {}, text),
    Object.assign(
      link("×", () => change(remove)),
      { ariaLabel: `Remove ${title}` },
    ),
  );
}

/**
 * The names of a role's files, and the button that removes them.
 * @param {HTMLElement} place
 */
function showRole(place) {
  const role = place.dataset.files ?? "";
  const names = filesOf(role)
    [role]?.map(({ name }) => name)
    .join(", ");
  const [text] = all("label > span", place);
  text.dataset.empty ??= text.textContent ?? "";
  text.textContent = names ?? text.dataset.empty;
  all(".remove", place)[0].hidden = !names;
}

/** @typedef {[text: string, onclick: () => void]} Link */

/**
 * What an experiment file sets beyond the form still holds, so it is shown, and can be removed.
 * @returns {Link[]}
 */
function keptLinks() {
  const inRows = shownSlide()?.facts?.inRows ?? [];
  /** @type {(() => Holder | undefined)[]} */
  const holders = mode() === "check" ? [] : [() => state.experiment, shownSlide];
  return holders.flatMap((holder) => {
    const { fields = {}, files = {} } = holder()?.kept ?? {};
    const named = Object.entries(files).map(([role, own]) => [role, own?.map(({ name }) => name)]);
    /** @param {string} name */
    const remove = (name) => {
      delete holder()?.kept.fields[name];
      delete holder()?.kept.files[name];
    };
    return [...Object.entries(fields), ...named]
      .filter(([name, value]) => value && !inRows.includes(String(name)))
      .map(
        ([name, value]) =>
          /** @type {Link} */ ([`${name} = ${value} ×`, () => change(() => remove(String(name)))]),
      );
  });
}

/** @returns {Link[]} */
function checkLinks() {
  const slide = shownSlide();
  const { files, checksAlone, at } = state.experiment;
  const file = files.instrument?.[0];
  if (!file) return [];
  /** @type {Link[]} */
  const links = [["Cut its shapes anew", () => dropAgain([{ ...file, role: "input" }])]];
  if (!slide) return links;
  if (!slide.isResult)
    links.push([
      "Take it as earlier cuts",
      () => dropAgain([{ ...file, role: "already_cut", slide: at }]),
    ]);
  if (!checksAlone) {
    links.unshift([
      "Check it without the slide",
      () => change((now) => Object.assign(now, { checksAlone: true })),
    ]);
  }
  return [
    [`Back to ${titleOf(slide)}`, () => change((now) => delete now.files.instrument)],
    ...links,
  ];
}

/** @returns {Link[]} */
function waitingLinks() {
  const names = state.waiting.map(({ name }) => name).join(", ");
  return names ? [[`waiting: ${names} ×`, () => update({ waiting: [], notice: null })]] : [];
}
