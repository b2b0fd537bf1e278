"use strict";
// The one state of a tab. The form shows it, a run is made of it, and a reload restores it.

const byId = (id) => document.getElementById(id);
const STORED = "polydecomp-experiment";
const UNDO_STEPS = 100;
const LASER = ["min_area", "max_area", "cut_width", "max_length", "min_width", "min_fatness", "palm_function", "palm_objective"];
// What each slide has of its own. All other fields and files hold for every slide.
const OWN_FIELDS = ["pixel_size", "calibration", "stage_points", "palm_z", "downsample", "image_scale", "background", "encoding", "decimal"];
const OWN_FILES = ["image", "measurements", "edits"];
const LISTS = ["stage_points", "where"]; // typed one to a line

function cleanSlide(file) {
  return {
    file, // its outlines or its saved result, with a key, a name and a kind
    files: {},
    typed: {},
    roles: {}, // what to do with each class, where the user has said so
    opened: null, // the fields and files of an experiment file for which the form has no place
    facts: null, // what the file holds
    marksDownsample: 1, // under which its marks were given
  };
}

function cleanState() {
  return {
    slides: [],
    at: 0, // the slide that the form and the map show
    design: "all",
    files: {}, // wells, values, instrument; and an image that came before its slide
    typed: {}, // the fields that the user has set
    filled: {}, // first guesses from the first slide
    laser: null, // the remembered settings, as they were when the slide first had a scale
    opened: null, // as for a slide
    unit: null, // of the bare numbers that are typed
    checksAlone: false, // and not against the slide
    checkUnit: null, // of the file that is checked
  };
}

let { state, past, future } = JSON.parse(sessionStorage.getItem(STORED)) ?? { state: cleanState(), past: [], future: [] };

function saveState() {
  try {
    sessionStorage.setItem(STORED, JSON.stringify({ state, past, future }));
  } catch {
    sessionStorage.setItem(STORED, JSON.stringify({ state, past: [], future: [] })); // the storage is full
  }
}

function remember(before) {
  past = [...past.slice(1 - UNDO_STEPS), before];
  future = [];
}

function stepThrough(from, to) {
  if (!from.length) return;
  to.push(state);
  state = from.pop();
}

function currentSlide() {
  return state.slides[state.at] ?? null;
}

function mode() {
  return state.files.instrument ? "check" : state.slides[0]?.file.kind === "result" ? "export" : "cut";
}

function hasFile() {
  return Boolean(state.slides.length || state.files.instrument);
}

function typedOf(name, slide = currentSlide()) {
  return slide && OWN_FIELDS.includes(name) ? slide.typed : state.typed;
}

function filesOf(role, slide = currentSlide()) {
  return slide && OWN_FILES.includes(role) ? slide.files : state.files;
}

function valueOf(name, slide = currentSlide()) {
  const typed = typedOf(name, slide)[name];
  if (name === "calibration") return typed ?? slide?.facts?.marks ?? [];
  return typed ?? (mode() === "cut" && !state.opened ? filledValue(name) : undefined) ?? "";
}

function filledValue(name) {
  if (state.design === "voxels" && ["min_area", "max_area"].includes(name)) return ""; // they follow the voxel
  if (state.design === "voxels" && name === "wells") return "position";
  return (state.unit === "µm" ? state.laser?.[name] : undefined) ?? state.filled[name];
}

function setField(name, value) {
  typedOf(name)[name] = value;
  if (name === "pixel_size" && value.trim() && !state.at && mode() === "cut") takeUnit("µm"); // at once: the next field may be typed before the slide is read
  if (name === "downsample") moveMarksWithOutlines(currentSlide());
}

// A bare number keeps its meaning when the unit changes: it gets the unit in which it was typed.
function takeUnit(unit) {
  const suffix = { px: "px", µm: "um" }[state.unit];
  for (const [name, power] of suffix && unit !== state.unit ? measuredFields() : []) {
    const isPosition = name === "bands" && valueOf("distance_to");
    const bare = name === "bands" ? /(\d)\s*(?=[,;]|$)/g : /(?<![a-zµ])(\d)\s*$/i;
    if (state.typed[name] && !isPosition) state.typed[name] = state.typed[name].replace(bare, `$1 ${suffix}${power === 2 ? 2 : ""}`);
  }
  state.unit = unit;
}
