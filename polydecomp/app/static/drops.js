// Dropped files go to the server, which says what they are. Until then, nothing is changed.

import { takeArrival } from "./arrivals.js";
import { fileBoxOf, reveal } from "./elements.js";
import { offerNow, requestOf } from "./request.js";
import { sortedOut, takeInTheirPlace } from "./restoring.js";
import { pause, runSoon } from "./running.js";
import { colourFor } from "./screen.js";
import { ask, faultOf, follow, Outdated, ServerError, upload } from "./server.js";
import { change, slidesKey, state, update } from "./state.js";

/** @import { Arrival, Dropped, FileRef, Undecided } from "./types.js" */

const UNCHANGED = "Nothing was changed.";
const NOW_CELLS =
  "So single cells are collected now, in whatever annotation they lie. Step 3 switches back.";
const NO_EXPERIMENT = { step: "drop", fields: {}, files: {}, slides: [] };

/** @type {Promise<void>} */
let lastDrop = Promise.resolve();

/**
 * One after another, as each is read against what the one before has left.
 * @param {() => Promise<void>} settle
 */
function inTurn(settle) {
  update({ dropping: state.dropping + 1, notice: null, status: { text: "Loading" } });
  lastDrop = lastDrop.then(async () => {
    let isCancelled = false;
    try {
      pause();
      await settle();
    } catch (error) {
      isCancelled = error instanceof Outdated;
      if (!isCancelled)
        update({ notice: { lines: [faultOf(error).text, UNCHANGED], isError: true } });
    }
    update({ dropping: state.dropping - 1 });
    if (state.dropping) return;
    if (offerNow()) update({ status: null });
    else if (!isCancelled) runSoon(0);
  });
}

/** @param {Iterable<File>} given @param {{ role?: string, slide?: number }} [meant] */
export function dropFiles(given, meant = {}) {
  const files = [...given];
  if (!files.length) return;
  inTurn(async () => {
    const sent = await Promise.all(files.map(upload));
    for (const [at, members] of sent.entries()) {
      const archive = members.length > 1 ? files[at].name : undefined;
      for (const { key } of members) state.archives[key] = archive;
    }
    const back = sortedOut(sent);
    if (back) restore(back, sent.flat());
    else await place(sent.flat().map((file) => ({ ...file, ...meant })));
  });
}

/**
 * For files that the server has.
 * @param {Dropped[]} files
 */
export function dropAgain(files) {
  inTurn(() => place(files));
}

/**
 * The sample, or the files that the command line has named.
 * @param {"sample" | "named"} which @param {() => void} [also]
 */
export function dropOwn(which, also) {
  inTurn(async () => {
    const files = (await ask("GET", "start"))[which];
    if (files.length) await place(files, also);
  });
}

/**
 * Other files wait until the experiment is whole again, and then join it.
 * @param {NonNullable<ReturnType<typeof sortedOut>>} back @param {FileRef[]} files
 */
function restore({ changed, others, isWhole }, files) {
  const goOn = () => {
    const waiting = [...state.waiting, ...others].map((file) => ({ ...file, role: "slides" }));
    update({ waiting: isWhole ? [] : waiting });
    if (isWhole && waiting.length) dropAgain(waiting);
  };
  if (!changed.length) return goOn();
  const names = changed.map(({ file }) => file.name).join(", ");
  const take = () => {
    takeInTheirPlace(changed);
    goOn();
  };
  const answers = [
    { label: "Go on with the new content", choose: take },
    { label: "Take this as any other drop", choose: () => dropAgain(files) },
  ];
  update({ notice: { lines: [`changed since it was open: ${names}`], isError: true, answers } });
}

/** @param {Dropped[]} files @param {() => void} [also] @returns {Promise<void>} */
async function place(files, also) {
  const slides = slidesKey();
  const waited = state.waiting.filter(
    (file) => !files.some(({ key, name }) => key === file.key && name === file.name),
  );
  const dropped = [...waited.map((file) => ({ ...file, hasWaited: true })), ...files];
  /** @param {object} request */
  const tried = (request) =>
    follow({ ...request, dropped }, ({ stage }) => update({ status: { text: stage } }));
  const { arrival, undecided } = await tried({
    ...requestOf("drop"),
    shown: state.experiment.at,
  }).catch((error) => {
    if (!(error instanceof ServerError && error.missing.length)) throw error;
    return tried(NO_EXPERIMENT);
  });
  if (slides !== slidesKey()) return place(files, also); // the answer counts slides that are gone
  if (arrival) take(arrival, also);
  else if (undecided) tell(undecided);
}

/** @param {Arrival} arrival @param {() => void} [also] */
function take(arrival, also) {
  const before = arrival.isNew ? "all" : state.experiment.design;
  change((experiment) => {
    takeArrival(experiment, arrival);
    also?.();
  });
  const isOtherDesign = !arrival.stated && state.experiment.design !== before;
  const lines = isOtherDesign ? [...arrival.said, NOW_CELLS] : arrival.said;
  update({ notice: { lines }, waiting: [] });
  if (arrival.isNew) colourFor();
  for (const { role } of arrival.placed) {
    const box = fileBoxOf(role);
    if (box) reveal(box);
    colourFor(role);
  }
}

/** @param {Undecided} undecided */
function tell({ text, reasons, answers, waits }) {
  const ways = answers.map(({ label, files }) => ({ label, choose: () => dropAgain(files) }));
  const notice = { lines: [text, UNCHANGED], isError: true, reasons, answers: ways };
  update({ notice, waiting: waits.length ? waits : state.waiting });
}
