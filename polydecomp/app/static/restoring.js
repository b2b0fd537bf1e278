// After a restart the server has none of the experiment's files, and a drop brings them back.

import { change, state } from "./state.js";

/** @import { FileRef } from "./types.js" */

/**
 * Null if the drop has nothing to do with the files that are lost.
 * @param {FileRef[][]} sent the members of each dropped file
 */
export function sortedOut(sent) {
  const isBack = (/** @type {FileRef} */ lost) => sent.flat().some(({ key }) => key === lost.key);
  const lacking = state.missing.filter((lost) => !isBack(lost));
  const known = JSON.stringify(state.experiment);
  const news = sent.filter((members) => !members.some(({ key }) => known.includes(`"${key}"`)));
  const loose = news.filter((members) => members.length === 1).flat();
  /** @param {FileRef[]} files @param {string} name */
  const called = (files, name) => files.filter((file) => file.name === name);
  const changed = lacking
    .filter(({ name }) => called(lacking, name).length === 1 && called(loose, name).length === 1)
    .map((lost) => ({ lost, file: called(loose, lost.name)[0] }));
  if (lacking.length === state.missing.length && !changed.length) return null;
  return {
    changed,
    others: news.flat().filter((file) => !changed.some((pair) => pair.file === file)),
    isWhole: changed.length === lacking.length,
  };
}

/** @param {{ lost: FileRef, file: FileRef }[]} changed */
export function takeInTheirPlace(changed) {
  change((experiment) => {
    let text = JSON.stringify(experiment);
    for (const { lost, file } of changed) text = text.replaceAll(`"${lost.key}"`, `"${file.key}"`);
    Object.assign(experiment, JSON.parse(text));
  });
}
