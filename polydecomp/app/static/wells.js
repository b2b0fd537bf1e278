// The plate in the form, on which a click skips a well, starts at it, or makes it the waste well.

import { plateTable, wellState } from "../../plotting/web/plate.js";
import { byId, fill } from "./elements.js";
import { listedIn, setField, textOf } from "./fields.js";
import { change, state } from "./state.js";

/** @import { Plate } from "../../plotting/web/types.js" */

/**
 * While there is an error, it shows what the fields say, so that a click can be taken back.
 * @param {Plate} plate @returns {Plate}
 */
function asTyped(plate) {
  const [skipped, [waste = null]] = ["skip_wells", "discard_well"].map((name) =>
    listedIn(name).map((word) => word.toUpperCase()),
  );
  return { ...plate, contents: {}, others: {}, skipped, skippedByName: [], waste };
}

export function showPicker() {
  const own = state.run?.offer && state.run.views[state.experiment.at]?.plates[0];
  const plate = own || (state.plate && (state.error ? asTyped(state.plate) : state.plate));
  const start = textOf("start_well").toUpperCase();
  /** @param {Plate} plate @param {string} well */
  const cell = (plate, well) => {
    const found = wellState(plate, well);
    const className = well === start ? `${found.className} first` : found.className;
    return found.className === "unreachable"
      ? found
      : { ...found, className, onclick: () => pickWell(plate, well) };
  };
  fill(byId("plate-picker"), [plate, start], () => [
    plate && plateTable(plate.rows, (well) => cell(plate, well)),
  ]);
}

/** @param {Plate} plate @param {string} well */
function pickWell(plate, well) {
  const name = /** @type {HTMLSelectElement} */ (byId("well-action")).value;
  const words = listedIn(name);
  let value = words.filter((word) => word.toUpperCase() !== well);
  if (value.length === words.length && name !== "skip_wells") value = [well];
  else if (value.length === words.length) {
    // A well within a typed range is freed by spelling the rest of the range out.
    const isInRange =
      words.some((word) => /[-–:]/.test(word)) && plate.skippedByName.includes(well);
    value = isInRange ? plate.skippedByName.filter((other) => other !== well) : [...words, well];
  }
  change(() => setField(name, value.join(",")));
}
