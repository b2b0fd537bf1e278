"use strict";
// The page: every change goes through `change`, and a download needs the run of the present request.

const TYPING = 450; // ms of quiet before a changed field is sent
const SAMPLE_PIXEL_SIZE = "0.5";
const view = new ResultView(byId("result"), withLabels);
const downloads = [...byId("downloads").children, byId("experiment")];
let turn = 0; // counts the changes; a run that an older one started is abandoned
let waiting = null;
let uploading = 0;
let typedIn = null; // the field of the last change: more typing in it is the same step for Undo
let onTrial = null; // the drop that has not been read yet: the roles of its files, and the history before it
let shown = null; // the run on the screen: its key, views and slides; once it is done, its request and files

function presentRequest() {
  try {
    return JSON.stringify(requestOf());
  } catch {
    return null;
  }
}

function isCurrent() {
  return Boolean(shown?.request) && !uploading && shown.request === presentRequest();
}

function show() {
  showForm();
  const isReady = isCurrent();
  if (shown?.slides !== slidesKey()) shown = null;
  byId("welcome").hidden = hasFile();
  byId("outcome").hidden = !shown;
  byId("outcome").classList.toggle("is-stale", !isReady && !placing);
  byId("command").textContent = isReady ? shown.command : "";
  byId("experiment-text").textContent = isReady ? (shown.experiment ?? "") : "";
  for (const button of downloads) {
    const blocked = isReady && shown.blocked?.[button.id];
    button.disabled = !isReady;
    button.classList.toggle("is-blocked", Boolean(blocked));
  }
  showCautions(isReady ? shown : null);
  showMarks(view.map);
  if (!shown) showPicker(null);
}

function slidesKey() {
  return JSON.stringify([state.slides.map(({ file }) => file.key), state.files.instrument]);
}

// One step that Undo takes back. If `alter` throws, nothing has changed.
function change(alter, delay = 0, field = null) {
  const before = structuredClone(state);
  try {
    alter();
  } catch (error) {
    state = before;
    throw error;
  }
  if (JSON.stringify(before) !== JSON.stringify(state) && (!field || field !== typedIn)) remember(before);
  restart(delay);
  typedIn = field;
}

function restart(delay = 0) {
  placing = typedIn = onTrial = null;
  if (shown) shown.request = null; // at once: even if the request is the same, its files are about to be dropped
  saveState();
  show();
  abandon();
  clearErrors();
  showStatus(hasFile() ? "Starting" : "");
  if (hasFile()) waiting = setTimeout(run, delay);
}

function chooseSlide(at) {
  state.at = at;
  placing = typedIn = null;
  saveState();
  if (mode() === "check") return restart();
  if (shown) showView(false);
  show();
}

function abandon() {
  clearTimeout(waiting);
  turn++;
}

// `told` is an error to keep in sight: that of a drop which was taken back.
async function run(told) {
  const mine = ++turn;
  const isMine = () => mine === turn;
  if (shown) shown.request = null; // the server drops that run now, and its files with it
  show();
  clearErrors();
  showStatus("Starting");
  if (told) showError(told);
  try {
    if (mode() !== "check") await follow(requestOf("read"), isMine, takeFacts);
    if (onTrial) onTrial.roles = onTrial.roles.filter((role) => role !== "input" && role !== "result"); // they are read
    for (const name of mode() === "cut" && state.design !== "voxels" ? ["min_area", "max_area"] : []) {
      if (!valueOf(name).trim() && !state.opened) throw { field: name, text: `--${name.replace("_", "-")} needs a number` };
    }
    const unscaled = state.slides.find(({ facts }) => !facts?.pixelSize);
    if (mode() === "cut" && unscaled && state.slides.some(({ facts }) => facts.pixelSize)) {
      throw { field: "pixel_size", text: `give the pixel size of ${unscaled.file.name} too, so that an area means the same on every slide` };
    }
    const { needs } = [...byId("design").options].find(({ value }) => value === state.design).dataset;
    const lacking = mode() === "cut" && !state.opened && needs?.split(" ").find((name) => !valueOf(name).trim());
    if (lacking) throw { field: lacking, text: `fill in --${lacking.replace("_", "-")}` };
    const request = requestOf();
    const done = await follow(request, isMine, takeNews);
    Object.assign(shown, done, { request: JSON.stringify(request) });
    onTrial = null;
    showView();
    showStatus("");
    show();
    rememberLaser();
  } catch (error) {
    if (error instanceof Outdated || !isMine()) return;
    if (error.status === 410) {
      [state, past, future] = [cleanState(), [], []];
      restart();
    }
    if (error.isCancelled) return showStatus("Cancelled", null, false);
    if (isFaultOfDrop(error)) return takeDropBack(error);
    showStatus("");
    showError(error.text ? error : { text: String(error) });
  }
}

// An error that some field could settle leaves the file in place, so that the field can be set.
function isFaultOfDrop({ file, field, named = [] }) {
  return [file, field].some((role) => onTrial?.roles.includes(role) && named.every((name) => name === role));
}

function takeDropBack({ text }) {
  const told = { field: "outlines", text: `${text}. Nothing was changed` };
  ({ state, past, future } = onTrial.before);
  restart();
  abandon();
  if (hasFile()) run(told);
  else showError(told);
}

function takeFacts({ facts, defaults, laser, stage }) {
  if (facts) {
    facts.forEach((own, at) => (state.slides[at].facts = own));
    state.filled = defaults;
    takeUnit(facts[0].unit);
    // Also into the steps before, or Undo would fill them with what has been typed since.
    const ofThisSlide = [state, ...past].filter(({ slides }) => slides[0]?.file.key === state.slides[0].file.key);
    for (const step of facts[0].pixelSize ? ofThisSlide : []) step.laser ??= laser;
  }
  saveState();
  show();
  showStatus(stage);
}

function takeNews({ run, views, hasViews, stage, activity, progress, capacities, early_warnings: early = [] }) {
  if (capacities) byId("capacities").replaceChildren(...capacities.map((text) => element("li", {}, text)));
  if (views) {
    const keepsView = Boolean(shown);
    shown = { run, drawings: views, slides: slidesKey() };
    if (mode() === "check") state.checkUnit = views[0].unit;
    byId("outcome").hidden = false;
    view.map.fetchPicture = (box) => json("GET", `runs/${run}/picture?slide=${state.at}&box=${box}`).catch(() => null);
    showView(keepsView);
    show();
  }
  showStatus([stage, activity, ...(hasViews ? [] : early)].filter(Boolean).join(": "), progress);
}

function showView(keepsView = true) {
  const at = mode() === "check" ? 0 : state.at;
  const data = shown.drawings[at];
  if (view.data !== data) view.show(data, keepsView);
  if (shown.remarks) view.say(shown.remarks[at]);
  showPicker(data.plates[0]);
}

// Only in µm: a number of pixels means nothing on the next slide.
function rememberLaser() {
  const typed = LASER.filter((name) => name in state.typed && !/px/i.test(state.typed[name]));
  if (mode() !== "cut" || state.unit !== "µm" || state.opened || !typed.length) return;
  call("PUT", "laser", Object.fromEntries(typed.map((name) => [name, state.typed[name].trim()]))).catch(() => {});
}

async function download(kind) {
  if (!isCurrent()) return;
  if (shown.blocked[kind]) return showError(shown.blocked[kind]);
  // A lab has one make of instrument, so the other's file is not missed.
  const lacking = Object.keys(shown.blocked).filter((other) => other !== "palm" && (other !== "leica" || shown.blocked.palm));
  const save = () => isCurrent() && saveFile(shown.run, kind).catch(showError);
  if (kind !== "all" || !lacking.length) return save();
  const names = lacking.map((other) => byId(other)?.textContent ?? other).join(" or ");
  byId("cautions").prepend(element("p", { className: "warning" }, withLabels(`There is no ${names} file: ${shown.blocked[lacking[0]].text}. `), link("Download the rest", save)));
}

// `take` puts the files that `requests` bring into the state.
async function load(requests, take) {
  abandon();
  uploading++;
  show();
  clearErrors();
  showStatus("Loading");
  try {
    const answers = await Promise.all(requests.map((request) => inTurn("POST", ...request))).finally(() => uploading--);
    const before = structuredClone({ state, past, future });
    change(() => take(answers.flatMap(({ files }) => files)));
    const isNew = (file) => file && !JSON.stringify(before.state).includes(file.key);
    const roles = [state, ...state.slides].flatMap(({ file, files }) => [...(isNew(file) ? ["input", "result"] : []), ...Object.keys(files).filter((role) => isNew(files[role]))]);
    onTrial = { before, roles };
  } catch (error) {
    const told = { field: "outlines", text: String(error), ...error };
    show();
    showStatus("");
    if (hasFile() && !isCurrent()) run(told);
    else showError(told);
  }
}

function upload(files, role) {
  const requests = [...files].map((file) => [`files?name=${encodeURIComponent(file.name)}`, file]);
  const asRole = (found) => (role === "slides" ? addSlides(found) : (filesOf(role)[role] = found[0]));
  if (requests.length) load(requests, role ? asRole : takeFiles);
}

for (const input of form.querySelectorAll("[type=file]")) {
  input.addEventListener("change", () => {
    upload(input.files, input.dataset.role);
    input.value = ""; // so that the same file can be chosen again once it is corrected
  });
}
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("is-dragging", type === "dragover");
    if (type === "drop") upload(event.dataTransfer.files);
  });
}
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", ({ target }) => {
  const isTyped = !target.matches("select, [type=checkbox]");
  if (target.id === "design") change(() => (state.design = target.value));
  else if (target.name) change(() => takeInput(target), isTyped ? TYPING : 0, isTyped ? target : null);
});
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && placing) togglePlacing(placing);
  const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if (key !== "z" && key !== "y") return;
  event.preventDefault();
  clicks[key === "y" || event.shiftKey ? "redo" : "undo"]();
});
for (const input of markInputs) input.addEventListener("paste", pasteMarks);

const clicks = {
  sample: () => load([["sample"]], (files) => (takeFiles(files), setField("pixel_size", SAMPLE_PIXEL_SIZE))),
  "start-over": () => {
    change(() => (state = cleanState()));
    inTurn("DELETE", `tabs/${TAB}/runs`).catch(showError);
  },
  cancel: () => {
    abandon();
    showStatus("Cancelled", null, false);
    inTurn("DELETE", `tabs/${TAB}/runs`).catch(showError);
  },
  again: () => run(),
  undo: () => (stepThrough(past, future), restart()),
  redo: () => (stepThrough(future, past), restart()),
  ...Object.fromEntries(FILE_FIELDS.map((role) => [`${role}-remove`, () => change(() => delete filesOf(role)[role])])),
  "place-marks": () => togglePlacing("place-marks"),
  "place-landmarks": () => togglePlacing("place-landmarks"),
  copy: () => navigator.clipboard.writeText(byId("command").textContent),
  "enter-scale": () => form.elements.pixel_size.focus(),
  ...Object.fromEntries(downloads.map(({ id }) => [id, () => download(id)])),
};
for (const [id, action] of Object.entries(clicks)) byId(id).addEventListener("click", action);
addEventListener("pagehide", () => fetch(`/api/tabs/${TAB}/runs`, { method: "DELETE", keepalive: true }).catch(() => {}));

if (sessionStorage.getItem(STORED)) restart();
else json("GET", "start").then(({ files }) => change(() => takeFiles(files))).catch(showError);
