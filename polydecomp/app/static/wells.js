"use strict";
// The plate in the form, on which a click skips a well, starts at it, or makes it the waste well.

function showPicker(plate) {
  const cell = (well) => {
    const found = wellState(plate, well);
    return found.className === "unreachable" ? found : { ...found, onclick: () => pickWell(plate, well) };
  };
  byId("plate-picker").replaceChildren(...(plate ? [plateTable(plate.rows, cell)] : []));
}

function pickWell(plate, well) {
  const name = byId("well-action").value;
  const words = valueOf(name).split(/[\s,;]+/).filter(Boolean);
  const others = words.filter((word) => word.toUpperCase() !== well);
  let value = others.length < words.length ? others : name === "skip_wells" ? [...words, well] : [well];
  // A well within a typed range is freed by spelling the rest of the range out.
  const isInRange = name === "skip_wells" && others.length === words.length && plate.skippedByName.includes(well);
  if (isInRange) value = [...(mode() === "export" ? ["none"] : []), ...plate.skippedByName.filter((other) => other !== well)];
  change(() => setField(name, value.join(",")));
}
