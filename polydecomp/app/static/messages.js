"use strict";
// Errors beside their fields, and the command's flags in the words of the form.

const FIELD_OF_FLAG = { "--class": "classes", "--max-fragments": "max_area" };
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

function showError({ field, text, choices = [] }) {
  clearErrors();
  const holder = holderOf(field === "wells" && state.files.wells ? "well_table" : field);
  if (!holder || holder.closest("[hidden]")) {
    byId("error").replaceChildren(...withLabels(text));
    byId("error").hidden = false;
    return;
  }
  const answers = choices.map((value) => element("button", { type: "button", className: "button", onclick: () => change(() => (state.typed[field] = value)) }, value));
  holder.classList.add("has-error");
  holder.querySelector("input, select, textarea")?.setAttribute("aria-invalid", "true");
  holder.append(element("p", { className: "error", role: "alert" }, withLabels(text), ...answers));
  holder.closest("details")?.setAttribute("open", "");
  holder.scrollIntoView({ block: "nearest" });
}

function showStatus(stage, progress, isRunning = true) {
  byId("status").hidden = !stage;
  byId("stage").replaceChildren(...withLabels(stage));
  byId("cancel").hidden = byId("progress").hidden = !isRunning;
  byId("again").hidden = isRunning;
  if (progress) byId("progress").value = progress;
  else byId("progress").removeAttribute("value");
}
