"use strict";
// Errors beside their fields, and the command's flags in the words of the form.

const FIELD_OF_FLAG = { "--class": "classes", "--max-fragments": "max_area" };
const SWITCH_OFFERS = { only_listed: "Leave those uncut", fill_unlisted: "Give them free wells" };
const AS_ROLES = { "--ignore": "not drawn", "--exclude": "subtract", "--class": "collect" };

function holderOf(field) {
  return [...form.querySelectorAll("[data-field]")].find(({ dataset }) => dataset.field.split(" ").includes(field));
}

function goTo(holder) {
  holder.closest("details")?.setAttribute("open", "");
  holder.querySelector("input, select, textarea")?.focus();
}

// Each flag becomes the label of the field that stands for it, and leads there.
function withLabels(text) {
  return text.replace("{plate} in the file's name", "--more-plates").split(/(--[a-z-]+)/).map((part, at) => {
    const holder = at % 2 && holderOf(FIELD_OF_FLAG[part] ?? part.slice(2).replaceAll("-", "_"));
    if (!holder) return part;
    return link(`“${AS_ROLES[part] ?? holder.querySelector("b").textContent}”`, () => goTo(holder));
  });
}

function clearErrors() {
  byId("error").hidden = true;
  for (const old of form.querySelectorAll(".error")) old.remove();
  for (const holder of form.querySelectorAll(".has-error")) holder.classList.remove("has-error");
  for (const input of form.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
}

// `offers` are ways out: each a text, and what it changes in the state.
function showError({ field, text, choices = [], named = [], offers = [] }) {
  clearErrors();
  const ways = [
    ...offers, ...choices.map((value) => [value, () => setField(field, value)]),
    ...named.filter((name) => name in SWITCH_OFFERS && !valueOf(name)).map((name) => [SWITCH_OFFERS[name], () => setField(name, true)]),
  ];
  const answers = ways.map(([label, alter]) => element("button", { type: "button", className: "button", onclick: () => change(alter) }, label));
  const holder = holderOf(field === "wells" && state.files.wells ? "well_table" : field);
  if (!holder || holder.closest("[hidden]")) {
    byId("error").replaceChildren(...withLabels(text), ...answers);
    byId("error").hidden = false;
    return;
  }
  holder.classList.add("has-error");
  holder.querySelector("input, select, textarea")?.setAttribute("aria-invalid", "true");
  holder.append(element("p", { className: "error", role: "alert" }, withLabels(text), ...answers));
  holder.closest("details")?.setAttribute("open", "");
  holder.scrollIntoView({ block: "nearest" });
}

// Beside the downloads, since this is the last that is read before a sample is cut.
function showCautions(run) {
  const ofSlide = (at) => (state.slides.length > 1 ? `${state.slides[at].file.name}: ` : "");
  const texts = (run?.remarks ?? []).flatMap(({ warnings }, at) => warnings.map((text) => ofSlide(at) + text));
  byId("cautions").replaceChildren(...texts.map((text) => element("p", { className: "warning" }, withLabels(text))));
}

function showStatus(stage, progress, isRunning = true) {
  byId("status").hidden = !stage;
  byId("stage").replaceChildren(...withLabels(stage));
  byId("cancel").hidden = byId("progress").hidden = !isRunning;
  byId("again").hidden = isRunning;
  if (progress) byId("progress").value = progress;
  else byId("progress").removeAttribute("value");
}
