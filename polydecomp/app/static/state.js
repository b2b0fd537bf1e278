"use strict";
// The one state of a tab. The form shows it, a run is made of it, and a reload restores it.

const byId = (id) => document.getElementById(id);
const STORED = "polydecomp";
const LASER = ["min_area", "max_area", "cut_width", "max_length", "min_width", "min_fatness", "palm_function", "palm_objective"];

function cleanState() {
  return {
    slides: [], // files of outlines, each with its key and name
    files: {}, // the others, by role: image, wells, result, edits, instrument
    typed: {}, // the fields that the user has set
    filled: {}, // and those that the files or the laser's remembered settings fill in
    roles: {}, // what to do with each class, where it is not the usual
    facts: null, // what the files hold
    checkUnit: null, // of the file that is checked
  };
}

let state = JSON.parse(sessionStorage.getItem(STORED)) ?? cleanState();

function mode() {
  return state.files.instrument ? "check" : state.files.result ? "export" : "cut";
}

function hasFile() {
  return Boolean(state.slides.length || state.files.result || state.files.instrument);
}

function valueOf(name) {
  return state.typed[name] ?? (mode() === "check" ? undefined : state.filled[name]) ?? (name === "calibration" ? [] : "");
}

function roleOf({ name, isCells }) {
  return Object.hasOwn(state.roles, name) ? state.roles[name] : isCells ? "leave" : "collect";
}

function selection() {
  const classes = state.facts?.classes ?? [];
  const having = (role) => classes.filter((row) => roleOf(row) === role).map((row) => row.name);
  // Cells are left with their annotation unless they are named; annotations are taken unless left.
  const isNarrowed = classes.some((row) => roleOf(row) === (row.isCells ? "collect" : "leave"));
  if (classes.length && !having("collect").length) throw { field: "classes", text: "choose a class to collect" };
  return { classes: isNarrowed ? having("collect") : [], exclude: having("exclude"), ignore: having("ignore") };
}

// All that a run depends on. `names` are the fields that the form shows.
function requestOf(names) {
  const fields = Object.fromEntries(names.map((name) => [name, valueOf(name)]));
  if ("stage_points" in fields) fields.stage_points = fields.stage_points.split("\n");
  const { result, ...others } = Object.fromEntries(Object.entries(state.files).map(([role, { key }]) => [role, [key]]));
  if (others.wells) delete fields.wells;
  return {
    step: mode(),
    slides: result ? [{ files: { result } }] : state.slides.map(({ key }) => ({ files: { input: [key] } })),
    files: others,
    fields: { ...fields, ...(mode() === "cut" && selection()) },
  };
}

// Files that were dropped together. Outlines or a result are a new slide, and that starts clean.
function takeFiles(files) {
  const of = (...kinds) => files.filter(({ kind }) => kinds.includes(kind));
  const [result] = of("result");
  const isOnResult = result || (state.files.result && !of("outlines").length);
  if (of("pieces").length && !isOnResult && hasFile() && !of("outlines").length) {
    throw { field: "outlines", text: "these are QuPath's edits of a result; drop that saved result first, or with them" };
  }
  const slides = isOnResult ? [] : of("outlines", "pieces");
  if (result && of("outlines", "result").length > 1) throw { field: "outlines", text: "a saved result opens by itself; drop it alone, or with its edits or image" };
  if (["image", "wells", "instrument"].some((kind) => of(kind).length > 1)) throw { field: "outlines", text: "drop one image, table of wells or instrument file at a time" };
  const waiting = hasFile() ? {} : state.files; // an image may come before its outlines
  if (result || slides.length) state = { ...cleanState(), slides, files: { ...waiting, ...(result && { result }) } };
  else if (of("instrument").length && state.files.result) state = cleanState();
  if (isOnResult && of("pieces").length) state.files.edits = of("pieces")[0];
  for (const file of of("image", "wells", "instrument")) state.files[file.kind] = file;
}

function saveState() {
  sessionStorage.setItem(STORED, JSON.stringify(state));
}
