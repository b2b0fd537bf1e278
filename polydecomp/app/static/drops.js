"use strict";
// What dropped files do to the state. Whatever is thrown here leaves the state as it was.

const refusal = (text, offers = []) => ({ field: "outlines", text, offers });
const stemOf = (file) => file.name.split(".")[0].toLowerCase();

function takeFiles(files) {
  const of = (...kinds) => files.filter(({ kind }) => kinds.includes(kind));
  if (of("experiment").length) return takeExperiment(of("experiment")[0].form, files);
  for (const table of of("plate table")) {
    const takeAs = (kind) => () => takeFiles(files.map((file) => (file === table ? { ...file, kind } : file)));
    throw refusal(`does ${table.name} give out the wells, or hold measured values?`, [["It gives the wells", takeAs("wells")], ["It holds values", takeAs("values")]]);
  }
  if (of("result").length && of("outlines").length) throw refusal("saved results and outlines cannot share a plate here; drop one kind");
  if (["wells", "values", "runs", "instrument"].some((kind) => of(kind).length > 1)) throw refusal("drop one table or instrument file at a time");
  if (of("result", "outlines").length) {
    const early = hasFile() ? [] : Object.entries(state.files).map(([kind, file]) => ({ ...file, kind }));
    state = { ...cleanState(), slides: of("result", "outlines").map(cleanSlide) };
    files = [...early, ...files];
  }
  if (of("pieces").length && state.slides[0]?.file.kind !== "result") {
    const asOutlines = () => takeFiles(of("pieces").map((file) => ({ ...file, kind: "outlines" })));
    throw refusal("these are the fragments of a result, as QuPath exports them. To apply your edits, drop that saved result with them. Cut anew, they would also collect what the result left uncut",
      [["Cut them anew", asOutlines]]);
  }
  if (of("values", "runs").length && state.slides[0]?.file.kind !== "result") {
    throw refusal("values belong to the wells as they were cut, so drop them with that saved result: the QuPath file, or the archive of All");
  }
  for (const file of of("wells", "values", "runs", "instrument")) state.files[file.kind] = file;
  for (const [kind, role] of [["image", "image"], ["measurements", "measurements"], ["pieces", "edits"]]) {
    for (const file of of(kind)) filesOf(role, slideFor(file, of(kind).length === 1 && of("result", "outlines").length < 2))[role] = file;
  }
  if (of("instrument").length) state.checksAlone = false;
  if (of("measurements").length) state.design = "cells";
}

// The slide of the same name, or else the one that is shown if that leaves no doubt.
function slideFor(file, isAlone) {
  const namesakes = state.slides.filter((slide) => stemOf(slide.file) === stemOf(file));
  if (namesakes.length === 1) return namesakes[0];
  if (isAlone) return currentSlide();
  throw refusal(`it is not clear which slide ${file.name} belongs to; name it like its slide, or drop it alone while that slide is shown`);
}

function addSlides(files) {
  const kind = mode() === "export" ? "result" : "outlines";
  if (files.some((file) => (file.kind === "result") !== (kind === "result") || file.kind === "pieces")) throw refusal(`only ${kind === "result" ? "saved results" : "outlines"} can join these slides`);
  state.at = state.slides.length;
  state.slides.push(...files.map((file) => cleanSlide({ ...file, kind })));
}

function designOf(fields) {
  const isMeant = ({ dataset }) => (dataset.needs ?? dataset.signs)?.split(" ").some((name) => name in fields);
  return [...byId("design").options].findLast(isMeant)?.value ?? "all";
}

// Its files are those that came with it, or else those that are open.
function takeExperiment(given, dropped) {
  const known = [...dropped, ...[state, ...state.slides].flatMap((holder) => [holder.file, ...Object.values(holder.files)])].filter(Boolean);
  const names = [given, ...given.slides].flatMap(({ files }) => Object.values(files).flat());
  const missing = [...new Set(names.filter((name) => !known.some((file) => file.name === name)))];
  if (missing.length) throw refusal(`drop the experiment file together with ${missing.join(", ")}`);
  const fileOf = (name) => known.find((file) => file.name === name);
  const own = given.slides.flatMap(({ files }) => files.input ?? files.result);
  if (new Set(own).size < own.length) throw refusal("two slides of this experiment have the same file name, which the page cannot tell apart; use `polydecomp run`");

  const isOwn = (name) => [...OWN_FIELDS, ...OWN_FILES, ...Object.keys(SELECTING)].includes(name);
  const only = (values, test) => Object.fromEntries(Object.entries(values).filter(([name]) => test(name)));
  const slides = given.slides.map(({ files }) => cleanSlide({ ...fileOf((files.input ?? files.result)[0]), kind: files.result ? "result" : "outlines" }));
  state = { ...cleanState(), slides, design: designOf({ ...given.fields, ...given.files, ...given.slides[0].files }) };
  const take = (holder, fields, files, hasPlace) => {
    holder.opened = { fields: {}, files: {} };
    for (const [name, value] of Object.entries(fields)) {
      if (hasPlace(name) && canShow(name, value)) holder.typed[name] = LISTS.includes(name) ? value.join("\n") : value;
      else holder.opened.fields[name] = value;
    }
    for (const [role, own] of Object.entries(only(files, (name) => !["input", "result"].includes(name)))) {
      if (holderOf(role) && applies(holderOf(role)) && hasPlace(role)) holder.files[role] = fileOf(own[0]);
      else holder.opened.files[role] = own.map((name) => fileOf(name).key);
    }
  };
  take(state, only(given.fields, (name) => !isOwn(name)), only(given.files, (name) => !isOwn(name)), () => true);
  given.slides.forEach(({ fields, files }, at) => {
    take(slides[at], { ...only(given.fields, isOwn), ...fields }, { ...only(given.files, isOwn), ...files }, isOwn);
    slides[at].marksDownsample = Number(slides[at].typed.downsample) || 1;
  });
}
