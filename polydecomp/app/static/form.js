"use strict";
// The form as a picture of the state. Nothing is ever read back from it but the field just changed.

const form = byId("form");
const ROLES = { collect: "collect", leave: "leave", exclude: "subtract", ignore: "not drawn" };
const controls = [...form.querySelectorAll("[name]")];
const markInputs = [...form.elements.calibration];

function shownFields() {
  return [...new Set(controls.filter((control) => !control.closest("[hidden]")).map(({ name }) => name))];
}

function link(text, onclick) {
  return element("button", { type: "button", className: "link", onclick }, text);
}

function showForm() {
  for (const part of document.querySelectorAll("[data-modes]")) part.hidden = !part.dataset.modes.split(" ").includes(mode());
  byId("steps").disabled = !hasFile();
  // One set of marks cannot serve several slides, so each needs its own in its file.
  byId("marks").hidden = byId("palm-settings").hidden = state.slides.length > 1 || (mode() === "check" && !state.slides.length);
  showFiles();
  showFacts(state.facts ?? {});
  for (const control of controls) {
    const value = valueOf(control.name);
    if (control.type === "checkbox") control.checked = Boolean(value);
    else {
      const text = control.name === "calibration" ? (value[markInputs.indexOf(control)] ?? "") : value;
      if (control.value !== text) control.value = text;
    }
  }
  for (const section of form.querySelectorAll("details")) {
    const set = [...section.querySelectorAll("[name]")].filter((control) => !control.closest("[hidden]") && valueOf(control.name));
    const count = set.length + section.querySelectorAll("[id$=-remove]:not([hidden])").length;
    section.querySelector("summary").dataset.count = count ? `${count} set` : "";
  }
}

function showFiles() {
  const { slides, files } = state;
  const main = files.instrument ?? files.result ?? slides[0];
  const removal = (text, remove) => link(text, () => change(remove));
  document.body.classList.toggle("has-file", hasFile());
  byId("invitation").hidden = hasFile();
  byId("start-over").hidden = !hasFile() && !Object.keys(files).length;
  byId("outlines-name").textContent = slides.length > 1 && !files.instrument ? `${slides.length} slides` : (main?.name ?? "Drop a file, or choose one");
  byId("format").textContent = !main ? "A QuPath export, a mask, a table, …" : `${files.instrument ? "to check" : (state.facts?.format ?? "file")} · change`;
  byId("file-links").replaceChildren(...[
    ...(slides.length > 1 ? slides.map((slide) => removal(`${slide.name} ×`, () => (state.slides = slides.filter((other) => other !== slide)))) : []),
    files.edits && removal(`edits: ${files.edits.name} ×`, () => delete files.edits),
    files.instrument && slides.length && removal(`Back to ${slides[0].name}`, () => delete files.instrument),
    files.instrument && removal("Cut its shapes anew", () => (state = { ...cleanState(), slides: [files.instrument] })),
  ].filter(Boolean));
  for (const role of ["image", "wells"]) {
    byId(`${role}-name`).textContent = files[role]?.name ?? "Choose…";
    byId(`${role}-remove`).hidden = !files[role];
  }
  form.elements.wells.closest("label").hidden ||= Boolean(files.wells);
}

function classRow(row) {
  const labels = row.isCells ? { ...ROLES, leave: "with parent" } : ROLES;
  const onchange = ({ target }) => change(() => (state.roles = { ...state.roles, [row.name]: target.value }));
  const choice = element("select", { "aria-label": `What to do with ${row.name}`, onchange },
    Object.entries(labels).map(([value, label]) => element("option", { value, selected: value === roleOf(row) }, label)));
  const swatch = element("i", { className: "swatch", style: { backgroundColor: row.colour } });
  return element("tr", {}, element("td", {}, swatch, row.name), element("td", {}, row.text), element("td", {}, choice));
}

function showFacts({ classes = [], points = {}, unit, pixelSize, isPhysical, pixelSizes = [], smoothing }) {
  const table = byId("classes");
  const drawn = JSON.stringify([classes, state.slides]);
  if (table.dataset.drawn !== drawn) table.replaceChildren(...classes.map(classRow)); // else the focus would be lost
  Object.assign(table, { hidden: !classes.length }).dataset.drawn = drawn;
  byId("points").replaceChildren(...Object.keys(points).map((value) => element("option", { value })));

  const isCheck = mode() === "check";
  const lacksScale = Boolean(unit) && !pixelSize && !isCheck;
  for (const label of document.querySelectorAll(".length")) label.textContent = (isCheck ? state.checkUnit : unit) ?? "µm";
  byId("scale").hidden ||= Boolean(isPhysical);
  byId("scale").classList.toggle("is-missing", lacksScale);
  byId("no-scale").hidden = byId("pixels").hidden = !lacksScale || mode() !== "cut";
  form.elements.pixel_size.placeholder = pixelSize && !valueOf("pixel_size") ? `${pixelSize} µm, from the file` : "µm, for example 0.25";
  byId("guessed").hidden = mode() !== "cut" || !state.filled.isGuessed || ("min_area" in state.typed && "max_area" in state.typed);
  const offer = (text, name, value) => link(text, () => change(() => (state.typed[name] = String(value))));
  byId("offers").replaceChildren(
    ...pixelSizes.map(({ text, value }) => offer(text, "pixel_size", value)),
    ...(smoothing && !valueOf("simplify") ? [offer(`Smooth the pixel staircase by ${smoothing} ${unit}`, "simplify", smoothing)] : []));
}

function takeInput(control) {
  if (control.name === "calibration") state.typed.calibration = markInputs.map(({ value }) => value);
  else state.typed[control.name] = control.type === "checkbox" ? control.checked : control.value;
}
