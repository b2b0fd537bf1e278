// The result beside the form.

import { FIRST_MEASURED, ResultView } from "../../plotting/web/view.js";
import { byId, isNew } from "./elements.js";
import { withLabels } from "./labels.js";
import { showMarking } from "./marking.js";
import { showMarks } from "./marks.js";
import { offerNow } from "./request.js";
import { ask } from "./server.js";
import { hasFile, mode, state } from "./state.js";

export const view = new ResultView(byId("result"), withLabels);

export function showResult() {
  const { run, experiment, placing } = state;
  const at = mode() === "check" ? 0 : experiment.at;
  const data = run?.views[at];
  byId("welcome").hidden = hasFile();
  byId("outcome").hidden = !data;
  byId("outcome").classList.toggle(
    "is-stale",
    !offerNow() && !placing && !(data?.marking && experiment.marking),
  );
  const isSameSlide = !isNew(view, [run?.slides, at]);
  if (run && data && view.data !== data) {
    view.map.fetchPicture = (box) =>
      ask("GET", `runs/${run.key}/picture?slide=${at}&box=${box}`).catch(() => null);
    view.show(data, isSameSlide);
  }
  const remarks = run?.offer?.remarks?.[at];
  if (isNew(view.remarks, [run?.key, at, remarks]) && remarks) view.say(remarks);
  showMarks(view.map);
  showMarking(view.map);
}

/**
 * So that the map shows what a file of that role has brought. Without one, it chooses anew.
 */
export function colourFor(role = "") {
  if (!role) view.wish = undefined;
  if (role === "wells") view.wish = "well";
  if (["values", "runs", "measurements"].includes(role)) view.wish = FIRST_MEASURED;
}
