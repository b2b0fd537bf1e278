"use strict";
// From the state to the request for a run.

const SELECTING = { classes: "collect", exclude: "exclude", ignore: "ignore" };

function roleOf({ name, isCells }, slide = currentSlide()) {
  if (Object.hasOwn(slide.roles, name)) return slide.roles[name];
  const opened = slide.opened?.fields ?? {};
  const named = Object.keys(SELECTING).findLast((key) => opened[key]?.includes(name));
  if (named) return SELECTING[named];
  const isUsual = state.design === "cells" ? isCells || !slide.facts.classes.some((row) => row.isCells) : !isCells;
  return isUsual && !opened.classes?.length ? "collect" : "leave";
}

function selection(slide) {
  if (slide.opened && !Object.keys(slide.roles).length) return {};
  const classes = slide.facts?.classes ?? [];
  const having = (role) => classes.filter((row) => roleOf(row, slide) === role).map((row) => row.name);
  if (classes.length && !having("collect").length) throw { field: "classes", text: `choose a class to collect from ${slide.file.name}` };
  // Cells are left with their annotation unless they are named; annotations are taken unless left.
  const takesCells = classes.some((row) => row.isCells && roleOf(row, slide) === "collect");
  const isNarrowed = takesCells || classes.some((row) => row.hasStrays || (!row.isCells && roleOf(row, slide) === "leave"));
  const found = { classes: isNarrowed ? having("collect") : [], exclude: having("exclude"), ignore: having("ignore") };
  // Naming the class of an annotation would also take the cells of that class out of other annotations.
  const keepsCells = isNarrowed && !takesCells && state.design !== "cells" && classes.some((row) => row.hasCells);
  return keepsCells && !valueOf("objects") ? { ...found, objects: "annotations" } : found;
}

function partOf(holder, names, slide) {
  const text = (name) => (LISTS.includes(name) ? valueOf(name, slide).split("\n") : valueOf(name, slide));
  const isSet = (name) => name in holder.typed || !(name in (holder.opened?.fields ?? {}));
  const files = Object.entries(holder.files).filter(([role]) => role === "instrument" || applies(holderOf(role) ?? form));
  return {
    fields: { ...(mode() !== "check" && holder.opened?.fields), ...Object.fromEntries(names.filter(isSet).map((name) => [name, text(name)])) },
    files: { ...holder.opened?.files, ...Object.fromEntries(files.map(([role, { key }]) => [role, [key]])) },
  };
}

// All that a run depends on. A file is checked against the slide that is shown.
function requestOf(step = mode()) {
  const names = applyingFields();
  const slides = mode() === "check" ? [currentSlide()].filter((slide) => slide && !state.checksAlone) : state.slides;
  const common = partOf(state, names.filter((name) => !slides.length || !OWN_FIELDS.includes(name)), currentSlide());
  if (common.files.wells) delete common.fields.wells;
  else for (const name of ["only_listed", "fill_unlisted"]) delete common.fields[name];
  if (slides.length < 2) delete common.fields.pool_slides;
  if (mode() === "cut" && state.design === "cells" && !state.opened) common.fields.objects ||= "cells";
  return {
    step,
    ...common,
    slides: slides.map((slide) => {
      const { fields, files } = partOf(slide, names.filter((name) => OWN_FIELDS.includes(name)), slide);
      const role = slide.file.kind === "result" ? "result" : "input";
      return { fields: { ...fields, ...(step === "cut" && selection(slide)) }, files: { ...files, [role]: [slide.file.key] } };
    }),
  };
}
