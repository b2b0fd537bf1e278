// The page: what each event does to the state, and how the page follows it.

import { showClasses } from "./classes.js";
import { download, downloadButtons, showDownloads } from "./downloads.js";
import { dropFiles, dropOwn } from "./drops.js";
import {
  all,
  byId,
  controls,
  designSelect,
  fileInputs,
  form,
  markInputs,
  markingSelect,
} from "./elements.js";
import { filesOf, isOwn } from "./fields.js";
import { showFiles } from "./files.js";
import { enter, keepTypingInSight, showForm, takeInput } from "./form.js";
import { pasteLandmarks, pasteMarks, togglePlacing } from "./marks.js";
import { showMessages } from "./messages.js";
import { cancel, run, runSoon } from "./running.js";
import { colourFor, showResult } from "./screen.js";
import { leave } from "./server.js";
import { change, cleanExperiment, isRestored, listen, redo, state, undo, update } from "./state.js";
import { showPicker } from "./wells.js";

const SAMPLE_PIXEL_SIZE = "0.5";

function show() {
  showFiles();
  showForm();
  showClasses();
  showPicker();
  showDownloads();
  showResult();
  showMessages();
}

listen({ show, run: runSoon });

for (const control of controls) control.addEventListener("input", () => takeInput(control));
for (const [at, input] of markInputs.entries()) {
  input.addEventListener("paste", (event) => pasteMarks(/** @type {ClipboardEvent} */ (event), at));
}
all("[name=stage_points]")[0].addEventListener("paste", pasteLandmarks);
designSelect.oninput = () => change((now) => Object.assign(now, { design: designSelect.value }));
markingSelect.oninput = () => {
  colourFor();
  change((now) => Object.assign(now, { marking: markingSelect.value }));
};
new ResizeObserver(keepTypingInSight).observe(form);
form.onsubmit = (event) => event.preventDefault();

for (const input of fileInputs) {
  const role =
    input.dataset.role ?? input.closest("[data-files]")?.getAttribute("data-files") ?? undefined;
  input.onchange = () => {
    dropFiles(input.files ?? [], { role, slide: isOwn(role) ? state.experiment.at : undefined });
    input.value = ""; // so that the same file can be chosen again once it is corrected
  };
}
for (const place of all("[data-files]")) {
  const role = place.dataset.files ?? "";
  all(".remove", place)[0].onclick = () => change(() => delete filesOf(role)[role]);
}
for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("is-dragging", type === "dragover");
    if (type === "drop") dropFiles(event.dataTransfer?.files ?? []);
  });
}

addEventListener("keydown", (event) => {
  if (event.key === "Escape") update({ placing: null });
  const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if (key !== "z" && key !== "y") return;
  event.preventDefault();
  if (key === "y" || event.shiftKey) redo();
  else undo();
});
addEventListener("pagehide", leave);

const clicks = {
  sample: () => dropOwn("sample", () => enter("pixel_size", SAMPLE_PIXEL_SIZE)),
  "start-over": () => {
    update({ waiting: [], asked: [] });
    change((now) => Object.assign(now, cleanExperiment()));
  },
  cancel,
  again: run,
  undo,
  redo,
  "place-marks": () => togglePlacing("calibration"),
  "place-landmarks": () => togglePlacing("stage_points"),
  copy: () => navigator.clipboard.writeText(byId("command").textContent ?? ""),
  "enter-scale": () => byId("pixel-size").focus(),
};
for (const [id, action] of Object.entries(clicks))
  byId(id).addEventListener("click", () => action());
for (const each of downloadButtons) each.onclick = () => download(each.id);

runSoon(0);
if (!isRestored) dropOwn("named");
