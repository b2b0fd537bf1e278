// Calls to the server. A run is good only for the request that it was started with.

import { element } from "../../plotting/web/dom.js";

/** @import { Fault, FileRef, News } from "./types.js" */

const POLL = 80; // ms between two looks at a run
const KEPT_DOWNLOAD = 60000; // ms in which the browser has surely started to save a file
// Not stored: a copied tab gets its own.
const RUNS = `tabs/${crypto.getRandomValues(new Uint32Array(2)).join("-")}/runs`;

/** The run was cancelled, or another has taken its place. */
export class Outdated extends Error {}

export class ServerError extends Error {
  /** @param {Fault} fault @param {number} [status] @param {FileRef[]} [missing] */
  constructor(fault, status = 200, missing = []) {
    super(fault.text);
    this.fault = fault;
    this.missing = missing;
    this.isStopped = !status;
    this.isRunGone = status === 409;
  }
}

/** @param {unknown} error @returns {Fault} */
export function faultOf(error) {
  return error instanceof ServerError ? error.fault : { text: String(error) };
}

/** @param {string} method @param {string} path @param {object} [body] */
async function call(method, path, body) {
  const json = { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const content = body instanceof Blob ? { body } : body && json;
  const response = await fetch(`/api/${path}`, { method, ...content }).catch(() => {
    throw new ServerError(
      { text: "polydecomp has stopped; start it again with `polydecomp app`" },
      0,
    );
  });
  if (response.ok) return response;
  const { error, missing } = await response.json();
  throw new ServerError({ text: error }, response.status, missing);
}

/** @param {string} method @param {string} path @param {object} [body] */
export async function ask(method, path, body) {
  return (await call(method, path, body)).json();
}

/** @type {Promise<unknown>} */
let lastAsked = Promise.resolve();

/**
 * One after another, so that the server never takes an older request for the newer one.
 * @type {typeof ask}
 */
function askInTurn(method, path, body) {
  const answer = lastAsked.then(() => ask(method, path, body));
  lastAsked = answer.catch(() => {});
  return answer;
}

/**
 * The file, or the members of an archive of results.
 * @param {File} file @returns {Promise<FileRef[]>}
 */
export async function upload(file) {
  return (await ask("POST", `files?name=${encodeURIComponent(file.name)}`, file)).files;
}

let turn = 0; // counts the runs; only the newest is followed

export function abandonRun() {
  turn++;
}

export function cancelRun() {
  abandonRun();
  askInTurn("DELETE", RUNS).catch(() => {});
}

/** For a tab that is closing. */
export function leave() {
  fetch(`/api/${RUNS}`, { method: "DELETE", keepalive: true }).catch(() => {});
}

/**
 * Calls `onNews` until the run is done, and gives its last state.
 * @param {object} request @param {(news: News) => void} onNews @returns {Promise<News>}
 */
export async function follow(request, onNews) {
  const mine = ++turn;
  /** @template T @param {Promise<T>} answer */
  const unlessOutdated = (answer) =>
    answer.finally(() => {
      if (mine !== turn) throw new Outdated();
    });
  const { run: key } = await unlessOutdated(askInTurn("POST", RUNS, request));
  let isDrawn = false;
  while (true) {
    /** @type {News} */
    const news = { key, ...(await unlessOutdated(ask("GET", `runs/${key}`))) };
    if (news.hasViews && !isDrawn)
      news.views = await unlessOutdated(ask("GET", `runs/${key}/views`));
    isDrawn = news.hasViews;
    onNews(news);
    if (news.isCancelled) throw new ServerError({ text: "another tab has taken over the work" }, 0);
    if (news.error) throw new ServerError(news.error);
    if (news.isDone) return news;
    await unlessOutdated(new Promise((wake) => setTimeout(wake, POLL)));
  }
}

/** @param {string} run @param {string} kind */
export async function saveFile(run, kind) {
  const response = await call("GET", `runs/${run}/files/${kind}`);
  const header = response.headers.get("Content-Disposition") ?? "";
  const encoded = header.match(/filename\*=UTF-8''(.*)/)?.[1];
  const name = encoded ? decodeURIComponent(encoded) : header.match(/filename="?([^"]*)/)?.[1];
  const anchor = element("a", { href: URL.createObjectURL(await response.blob()), download: name });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), KEPT_DOWNLOAD);
}
