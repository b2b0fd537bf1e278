// After each change: read the slides, run the experiment, and put the outcome into the state.

import { required } from "../../plotting/web/dom.js";
import { neededFields, takeUnit, textOf } from "./fields.js";
import { questionOnMarks, takeFactsOfSlide } from "./moving.js";
import { requestOf } from "./request.js";
import { abandonRun, ask, cancelRun, faultOf, follow, Outdated, ServerError } from "./server.js";
import { hasFile, mode, note, slidesKey, state, update } from "./state.js";

/** @import { News } from "./types.js" */

/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;

/** The offer goes at once: even for the same request, the server is about to drop its files. */
function withoutOffer() {
  const { run } = state;
  return run?.slides === slidesKey()
    ? { run: { ...run, offer: null } }
    : { run: null, plate: null };
}

export function pause() {
  clearTimeout(timer);
  abandonRun();
}

/**
 * A drop that is under way starts the run when it is settled.
 * @param {number} delay in ms
 */
export function runSoon(delay) {
  update({ ...withoutOffer(), error: null, missing: [] });
  if (state.dropping) return;
  pause();
  update({ status: hasFile() ? { text: "Starting" } : null });
  if (hasFile()) timer = setTimeout(run, delay);
  else cancelRun();
}

export function cancel() {
  pause();
  cancelRun();
  update({ status: hasFile() ? { text: "Cancelled", isOver: true } : null });
}

export async function run() {
  update({ ...withoutOffer(), error: null, status: { text: "Starting" } });
  try {
    if (state.experiment.slides.length) await follow(requestOf("read"), takeFacts);
    const question = questionOnMarks();
    // Without the map, as a click on the old one would give a place in the old frame.
    if (question) return update({ run: null, status: null, error: question });
    const lacking = mode() === "cut" && neededFields().find((name) => !textOf(name).trim());
    if (lacking)
      throw new ServerError({ field: lacking, text: `fill in --${lacking.replaceAll("_", "-")}` });
    const request = requestOf();
    const { command = "", ...done } = await follow(request, takeNews);
    const offer = { ...done, command, views: undefined, request: JSON.stringify(request) };
    update({ run: { ...required(state.run), offer }, status: null, missing: [] });
    rememberLaser();
  } catch (error) {
    if (!(error instanceof Outdated)) showFailure(error);
  }
}

/** @param {unknown} error */
function showFailure(error) {
  const known = error instanceof ServerError ? error : null;
  if (known?.missing.length) update({ status: null, missing: known.missing });
  else if (known?.isStopped) update({ status: { text: known.message, isOver: true } });
  else update({ status: null, error: faultOf(error) });
}

/** @param {News} news */
function takeFacts({ facts, defaults = {}, laser = {}, plate, stage }) {
  if (facts) {
    note((experiment) => {
      for (const [at, slide] of experiment.slides.entries()) takeFactsOfSlide(slide, facts[at]);
      experiment.guesses = defaults;
      takeUnit(facts[0].unit);
      // Also into the steps before, or Undo would fill them with what has been typed since.
      const { key } = experiment.slides[0].file;
      const steps = [experiment, ...state.past].filter(({ slides }) => slides[0]?.file.key === key);
      for (const step of facts[0].pixelSize ? steps : []) step.laser ??= laser;
    });
  }
  const unused = { skipped: [], skippedByName: [], waste: null, others: {}, contents: {} };
  const isOther = plate && (!state.plate || !["", "auto"].includes(textOf("plate")));
  const isSame = plate?.title && state.plate?.title.startsWith(plate.title);
  update({
    status: { text: stage },
    ...(isOther && !isSame && { plate: { ...plate, ...unused } }),
  });
}

/** @param {News} news */
function takeNews({ key, views, hasViews, stage, activity, progress, capacities, early_warnings }) {
  const early = hasViews ? [] : (early_warnings ?? []);
  update({
    status: { text: [stage, activity, ...early].filter(Boolean).join(": "), progress },
    capacities: capacities ?? state.capacities,
    run: views ? { key, slides: slidesKey(), views, offer: null } : state.run,
    plate: views?.[0].plates[0] ?? state.plate,
  });
}

/** Only in µm, as pixels mean nothing on the next slide. The server picks the laser's fields. */
function rememberLaser() {
  const { typed, unit, isStated } = state.experiment;
  const texts = Object.entries(typed).filter(([, text]) => !/px/i.test(String(text)));
  if (mode() !== "cut" || unit !== "µm" || isStated || !texts.length) return;
  ask("PUT", "laser", Object.fromEntries(texts)).catch(() => {});
}
