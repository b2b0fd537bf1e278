// Errors beside their fields, what a drop has said, and the progress of a run.

import { element } from "../../plotting/web/dom.js";
import { all, button, byId, fill, form, isNew, link, reveal } from "./elements.js";
import { boxFor, fieldValue, isOwn, setField } from "./fields.js";
import { withLabels } from "./labels.js";
import { change, mode, showSlide, state, titleOf, update } from "./state.js";

/** @import { Fault, Notice } from "./types.js" */

/**
 * The switches that settle an error which names them.
 * @type {Record<string, string>}
 */
const SWITCH_OFFERS = {
  only_listed: "Leave those uncut",
  fill_unlisted: "Give them free wells",
  more_plates: "Allow more plates",
  share_plate: "Put them on one plate",
};

export function showMessages() {
  showError(state.dropping ? null : state.error);
  showNotice();
  const { text = "", progress, isOver = false } = state.status ?? {};
  byId("status").hidden = !text;
  fill(byId("stage"), text, () => withLabels(text));
  byId("cancel").hidden = byId("progress").hidden = isOver;
  byId("again").hidden = !isOver;
  if (progress) byId("progress").setAttribute("value", String(progress));
  else byId("progress").removeAttribute("value");
}

/**
 * The box of the field that it is about, if that shows the slide that it is about.
 * @param {Fault} error
 */
function boxAtFault({ field, slide }) {
  const { at } = state.experiment;
  const box = boxFor(field);
  const isOfSlide =
    isOwn(field) || ["classes", "exclude", "ignore", "input", "result"].includes(field ?? "");
  const isElsewhere = isOfSlide && (slide ?? at) !== at;
  return box && !box.closest("[hidden]") && !isElsewhere ? box : null;
}

/** @param {Fault} error */
function waysOut({ field, slide, choices = [], named = [], answers = [] }) {
  const { slides, at } = state.experiment;
  const own = slides[slide ?? at];
  const switches = named.filter((name) => name in SWITCH_OFFERS && !fieldValue(name));
  return [
    ...choices.map((value) => button(value, () => change(() => setField(field ?? "", value, own)))),
    ...answers.map(({ label, choose }) => button(label, choose)),
    ...switches.map((name) =>
      button(SWITCH_OFFERS[name], () => change(() => setField(name, true))),
    ),
    own && own !== slides[at] && button(`Show ${titleOf(own)}`, () => showSlide(slide ?? at)),
  ];
}

/** @param {Fault | null} error */
function showError(error) {
  const top = byId("error");
  if (!isNew(top, [error, state.experiment.at, mode()])) return;
  for (const old of all(".error", form)) old.remove();
  for (const box of all("[data-field].has-error", form)) box.classList.remove("has-error");
  for (const input of all("[aria-invalid]", form)) input.removeAttribute("aria-invalid");
  const box = error && boxAtFault(error);
  top.hidden = !error || Boolean(box);
  if (!error) return;
  const line = element(
    "p",
    { className: "error", role: "alert" },
    withLabels(error.text),
    waysOut(error),
  );
  if (!box) return top.replaceChildren(...line.childNodes);
  box.classList.add("has-error");
  all("input, select, textarea", box)[0]?.setAttribute("aria-invalid", "true");
  box.append(line);
  reveal(box);
}

/**
 * The experiment is whole but for these files, which the user may know by their archive.
 * @returns {Notice | null}
 */
function onMissingFiles() {
  const names = new Set(state.missing.map(({ key, name }) => state.archives[key] ?? name));
  const lines = [
    "polydecomp was started anew. Your marks and choices are kept.",
    `Drop ${[...names].join(", ")} again.`,
  ];
  return names.size && !state.dropping ? { lines, isError: true } : null;
}

function showNotice() {
  const missing = onMissingFiles();
  const { notice: said } = state;
  const notice =
    said && missing ? { ...said, lines: [...said.lines, ...missing.lines] } : (said ?? missing);
  const { lines = [], reasons = [], answers = [], isError = false } = notice ?? {};
  const box = byId("notice");
  box.hidden = !notice;
  box.className = isError ? "error" : "";
  fill(box, notice, () => [
    state.notice &&
      Object.assign(
        link("×", () => update({ notice: null })),
        { ariaLabel: "Close" },
      ),
    element("p", {}, withLabels(lines[0] ?? "")),
    reasons.length &&
      element(
        "ul",
        {},
        reasons.map((text) => element("li", {}, withLabels(text))),
      ),
    ...lines.slice(1).map((text) => element("p", {}, withLabels(text))),
    ...answers.map(({ label }, at) => button(label, () => state.notice?.answers?.[at].choose())),
  ]);
}
