// The buttons for the files, and the warnings that are the last thing read before a sample is cut.

import { counted, element } from "../../plotting/web/dom.js";
import { all, byId, fill, link } from "./elements.js";
import { withLabels } from "./labels.js";
import { offerNow } from "./request.js";
import { run } from "./running.js";
import { faultOf, ServerError, saveFile } from "./server.js";
import { state, update } from "./state.js";

/** @import { Offer } from "./types.js" */

export const downloadButtons = [...all("#downloads button"), byId("experiment")];

export function showDownloads() {
  const offer = offerNow();
  for (const each of downloadButtons) {
    const isBlocked = Boolean(offer?.blocked?.[each.id]);
    const isOffered = offer && (each.id === "all" || offer.offered?.includes(each.id));
    each.toggleAttribute("disabled", !isOffered && !isBlocked);
    each.classList.toggle("is-blocked", isBlocked);
  }
  byId("command").textContent = offer?.command ?? "";
  byId("experiment-text").textContent = offer?.experiment ?? "";
  const { showsAllCautions, asksAboutRest } = state;
  fill(byId("cautions"), [offer?.cautions, showsAllCautions, asksAboutRest], () =>
    offer ? [...(asksAboutRest ? onMissedFiles(offer) : []), ...cautions(offer)] : [],
  );
}

/**
 * The worst, and the count of the others.
 * @param {Offer} offer
 */
function cautions({ cautions: given = [] }) {
  const { showsAllCautions } = state;
  const lines = (showsAllCautions ? given : given.slice(0, 1)).map(({ text, isGrave }) =>
    element("p", { className: isGrave ? "warning is-grave" : "warning" }, withLabels(text)),
  );
  const grave = given.slice(1).filter(({ isGrave }) => isGrave).length;
  const alike = grave ? `, ${grave} as grave` : "";
  const more = `and ${counted(given.length - 1, "more warning")}${alike}`;
  const toggle = () => update({ showsAllCautions: !showsAllCautions });
  return [
    ...lines,
    given.length > 1 && link(showsAllCautions ? "Show only the first" : more, toggle),
  ];
}

/** @param {Offer} offer */
function onMissedFiles({ missed = [], blocked = {} }) {
  const lines = missed.map((kind) =>
    withLabels(`There is no ${byId(kind).textContent} file: ${blocked[kind]?.text}. `),
  );
  return [
    element(
      "p",
      { className: "warning" },
      lines.flat(),
      link("Download the rest", () => save("all")),
    ),
  ];
}

/** @param {string} kind */
export function download(kind) {
  const offer = offerNow();
  const error = offer?.blocked?.[kind];
  if (error) update({ error: { ...error } });
  else if (kind === "all" && offer?.missed?.length) update({ asksAboutRest: true });
  else save(kind);
}

/**
 * The server keeps only so many runs. The same request gives the same files again.
 * @param {string} kind
 */
async function save(kind, mayRunAgain = true) {
  const request = offerNow()?.request;
  if (!request || !state.run) return;
  try {
    await saveFile(state.run.key, kind);
  } catch (error) {
    if (!(mayRunAgain && error instanceof ServerError && error.isRunGone))
      return update({ error: faultOf(error) });
    await run();
    if (offerNow()?.request === request) await save(kind, false);
  }
}
