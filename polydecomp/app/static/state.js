// The one state of a tab. The page is drawn from it, and only the functions here alter it.

/** @import { Experiment, FileRef, Mode, Slide, State } from "./types.js" */

const STORED = "polydecomp-state";
const UNDO_STEPS = 100;

/** @returns {Experiment} */
export function cleanExperiment() {
  return {
    typed: {},
    files: {},
    kept: { fields: {}, files: {} },
    slides: [],
    at: 0,
    design: "all",
    ofDesign: {},
    isStated: false,
    record: [],
    guesses: {},
    laser: null,
    unit: null,
    marking: "",
    checksAlone: false,
  };
}

/** @param {FileRef} file @param {boolean} isResult @returns {Slide} */
export function cleanSlide(file, isResult) {
  const holder = { typed: {}, files: {}, kept: { fields: {}, files: {} } };
  return { ...holder, file, isResult, choices: {}, facts: null, framesOfMarks: {} };
}

const stored = sessionStorage.getItem(STORED);
export const isRestored = stored !== null;

/** @type {State} */
export const state = {
  experiment: cleanExperiment(),
  past: [],
  future: [],
  archives: {},
  run: null,
  status: null,
  error: null,
  capacities: [],
  plate: null,
  dropping: 0,
  notice: null,
  waiting: [],
  missing: [],
  placing: null,
  asked: [],
  showsAllCautions: false,
  asksAboutRest: false,
  ...JSON.parse(stored ?? "{}"),
};

/** @type {{ show: () => void, run: (delay: number) => void }} */
let listeners;
/** @type {unknown} */
let typedIn = null; // the control of the last change: more typing in it is the same step for Undo

/** @param {typeof listeners} given `run` is called when the experiment has changed */
export function listen(given) {
  listeners = given;
}

/**
 * For all that Undo leaves alone.
 * @param {Partial<State>} patch
 */
export function update(patch) {
  Object.assign(state, patch);
  listeners.show();
}

/**
 * For what is learnt of the experiment or shown of it, which is no step for Undo.
 * @param {(experiment: Experiment) => void} alter
 */
export function note(alter) {
  alter(state.experiment);
  store();
  listeners.show();
}

/**
 * One step that Undo takes back.
 * @param {(experiment: Experiment) => void} alter
 * @param {{ delay?: number, control?: unknown }} [typing]
 */
export function change(alter, { delay = 0, control = null } = {}) {
  const before = structuredClone(state.experiment);
  const { experiment } = state;
  const record = experiment.record;
  alter(experiment);
  if (JSON.stringify(before) !== JSON.stringify(experiment)) {
    if (experiment.record === record) experiment.record = [];
    if (!control || control !== typedIn) state.past = [...state.past.slice(1 - UNDO_STEPS), before];
    state.future = [];
  }
  changed(delay);
  typedIn = control;
}

export const undo = () => stepThrough(state.past, state.future);
export const redo = () => stepThrough(state.future, state.past);

/** @param {Experiment[]} from @param {Experiment[]} to */
function stepThrough(from, to) {
  const next = from.pop();
  if (!next) return;
  to.push(state.experiment);
  state.experiment = next;
  changed(0);
}

/** @param {number} at */
export function showSlide(at) {
  typedIn = state.placing = null;
  note((experiment) => {
    experiment.at = at;
  });
  if (mode() === "check") listeners.run(0);
}

/** @param {number} delay */
function changed(delay) {
  typedIn = null;
  Object.assign(state, { placing: null, notice: null, asksAboutRest: false });
  store();
  listeners.run(delay);
}

function store() {
  const { experiment, past, future, archives } = state;
  for (let steps = UNDO_STEPS; ; steps >>= 1) {
    const history = steps ? { past: past.slice(-steps), future: future.slice(-steps) } : {};
    try {
      return sessionStorage.setItem(STORED, JSON.stringify({ experiment, archives, ...history }));
    } catch {
      if (!steps) return; // the storage is full
    }
  }
}

/** @returns {Slide | undefined} */
export function shownSlide() {
  return state.experiment.slides[state.experiment.at];
}

export function isSaved() {
  return Boolean(state.experiment.slides[0]?.isResult);
}

/** @returns {Mode} */
export function mode() {
  if (state.experiment.files.instrument) return "check";
  return isSaved() ? "export" : "cut";
}

export function hasFile() {
  return Boolean(state.experiment.slides.length || state.experiment.files.instrument);
}

/** What tells the files on the map from others. */
export function slidesKey() {
  const { slides, files } = state.experiment;
  return JSON.stringify([slides.map(({ file }) => file), files.instrument]);
}

/** @param {Slide} slide */
export function titleOf(slide) {
  return slide.facts?.title ?? slide.file.name;
}
