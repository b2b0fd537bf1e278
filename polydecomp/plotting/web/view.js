// A result on the screen: summary, warnings, map, and the tables that lead into the map.

import { colourings, MARKED_TITLES, VIRIDIS } from "./colouring.js";
import { counted, element, groupsOf, numberText, required, truthy } from "./dom.js";
import { isFragment } from "./geometry.js";
import { TissueMap } from "./map.js";
import { plateTable, wellState } from "./plate.js";

/** @import { Child, Colouring, Content, Cut, Fragment, Piece, Plate } from "./types.js" */
/** @import { Remarks, Row, Shape, ViewData } from "./types.js" */

const LISTED = 500; // rows of a table or entries of a list; the map has them all
const IN_LEGEND = 24;
export const FIRST_MEASURED = ""; // as a wish: whatever was measured, by its first title

export class ResultView {
  /** @type {ViewData | undefined} */
  data;
  /** @type {Fragment[]} */
  fragments = [];
  /** @type {Piece[]} */
  leftovers = [];
  /** @type {Cut[]} */
  cuts = [];
  /** @type {Record<string, Colouring>} */
  colourings = {};
  /**
   * The colouring that the user chose last.
   * @type {string | undefined}
   */
  wish;

  /**
   * @param {Element} root
   * @param {(text: string) => Content} linked may turn the flags in a warning into links
   */
  constructor(root, linked = (text) => text) {
    this.linked = linked;
    this.map = new TissueMap((shape) => this.describe(shape));
    this.summary = element("dl", { id: "summary" });
    this.fileRows = element("dl", { id: "file-rows" });
    this.remarks = element("div", { id: "warnings" });
    this.legend = element("div", { id: "legend" });
    this.chooser = element("select", { id: "colour" });
    this.chooser.onchange = () => {
      this.wish = this.chooser.value;
      this.colourBy(this.wish);
    };
    this.tables = element("div", { className: "columns" });
    this.slider = element("input", {
      id: "turn",
      type: "range",
      min: "0",
      value: "0",
      "aria-label": "Step through the cuts",
      oninput: () => this.showTurn(),
    });
    this.turnText = element("output", { id: "turn-text" });
    const hint =
      "Drag to move. Zoom with Ctrl and the wheel, or + and −. N and P go through the pieces.";
    const choice = element("label", {}, "Colour by ", this.chooser);
    const card = element(
      "section",
      { className: "card" },
      this.summary,
      element("div", { className: "toolbar" }, choice, this.legend),
      this.map.root,
      element("div", { className: "stepper" }, this.slider, this.turnText),
      element("p", { className: "hint" }, hint),
      this.fileRows,
    );
    root.append(card, this.remarks, this.tables);
  }

  /** `data`, for what can only happen after `show`. */
  get shown() {
    return required(this.data);
  }

  /** @param {ViewData} data */
  show(data, keepsView = false) {
    this.data = data;
    for (const piece of data.pieces) {
      piece.label = data.regions[piece.region].label ?? "unclassified";
    }
    this.fragments = data.pieces.filter(isFragment);
    this.leftovers = data.pieces
      .filter((piece) => piece.reason && !piece.isUncut)
      .sort((a, b) => b.area - a.area);
    this.colourings = colourings(this.fragments, data);
    const name = this.firstColouring();
    const options = Object.keys(this.colourings).map((key) =>
      element("option", { selected: key === name }, key),
    );
    this.chooser.replaceChildren(...options);
    this.say(data);
    this.map.show(data, this.colourings[name], keepsView);
    this.cuts = [...this.fragments, ...data.waste].sort((a, b) => a.order - b.order);
    Object.assign(this.slider, { max: this.cuts.length, value: 0 });
    this.showTurn();
    this.colourBy(name);
    const cards = () => [
      this.wellTable(),
      ...data.plates.map((plate) => this.plate(plate)),
      this.regionList(),
      this.histogram(),
      this.leftoverTable(),
      this.provenance(),
    ];
    this.tables.replaceChildren(...(data.isCheck ? [] : truthy(cards())));
  }

  /** The user's wish, or else one that tells the fragments apart. */
  firstColouring() {
    if (this.wish !== undefined && this.wish in this.colourings) return this.wish;
    const { valueColumns, measured = {}, marking, isCheck } = this.shown;
    const [first] = [...(valueColumns ?? []), ...Object.keys(measured)];
    if (marking) return MARKED_TITLES[marking];
    if (this.wish === FIRST_MEASURED && first in this.colourings) return first;
    /** @param {string} name */
    const isTelling = (name) => (this.colourings[name]?.entries?.length ?? 0) > 1;
    return valueColumns?.[0] ?? ["well", "class"].find(isTelling) ?? (isCheck ? "well" : "class");
  }

  showTurn() {
    const turn = Number(this.slider.value);
    const cut = this.cuts[turn - 1];
    this.map.showTurn(turn);
    const into = cut?.well ? ` into ${cut.well}` : "";
    this.turnText.textContent = cut
      ? `Cut ${turn} of ${this.cuts.length}: ${cut.name ?? "waste"}${into}`
      : "Step through the cuts";
  }

  /**
   * `rows` are on the instrument's file. They stand under the map, which must not move when they
   * come.
   * @param {Remarks} remarks
   */
  say({ warnings, notes, rows = [] }) {
    /** @param {Row} row */
    const entry = ([label, value]) =>
      element("div", {}, element("dt", {}, label), element("dd", {}, this.linked(value)));
    this.summary.replaceChildren(...this.shown.summary.map(entry));
    this.fileRows.replaceChildren(...rows.map(entry));
    this.remarks.replaceChildren(
      ...warnings.map((text) => element("p", { className: "warning" }, this.linked(text))),
      ...notes.map((text) => element("p", { className: "note" }, this.linked(text))),
    );
  }

  /** @param {number} value */
  area(value) {
    return `${numberText(value)} ${this.shown.unit}²`;
  }

  /** @param {Shape[]} pieces @param {"area" | "net"} key */
  total(pieces, key = "area") {
    return this.area(pieces.reduce((sum, piece) => sum + (piece[key] ?? 0), 0));
  }

  /** @param {Shape} shape @returns {string[]} */
  describe(shape) {
    if (!shape.area) return truthy([shape.name, !this.shown.isCheck && "not collected"]);
    if (!shape.name) return ["waste", `well ${shape.well}`, `area ${this.area(shape.area)}`];
    const number = this.map.colouring?.numberOf?.(shape) ?? NaN;
    return truthy([
      shape.name,
      !this.shown.isCheck && `class ${shape.label}`,
      shape.sample !== shape.label && shape.sample,
      shape.well && `well ${shape.well}`,
      `area ${this.area(shape.area)}`,
      shape.net && `after the burn ${this.area(shape.net)}`,
      shape.fatness && `fatness ${shape.fatness.toFixed(2)}`,
      shape.order && `cut ${shape.order} of ${this.cuts.length}`,
      shape.number !== String(shape.order) && shape.number && `shape ${shape.number} of its file`,
      Number.isFinite(number) && `${this.chooser.value} ${numberText(number)}`,
      shape.reason,
      ...(shape.flags ?? []),
    ]);
  }

  /** @param {Shape[]} pieces @param {Content[]} content */
  finder(pieces, ...content) {
    const onclick = () => this.map.find(pieces);
    return element("button", { type: "button", className: "link", onclick }, ...content);
  }

  /** @param {string} colour */
  swatch(colour, className = "") {
    return element("i", { className: `swatch ${className}`, style: { backgroundColor: colour } });
  }

  /** @param {string} name */
  colourBy(name) {
    const { entries = [], range, isLog, hasPath } = this.colourings[name];
    const { waste, keepOut, marks, skeleton } = this.shown;
    /** @type {(className: string, text: string) => HTMLElement} */
    const key = (className, text) => element("span", {}, this.swatch("", className), text);
    const background = `linear-gradient(to right, ${VIRIDIS})`;
    const ramp = () => element("i", { className: "ramp", style: { background } });
    this.map.colourBy(this.colourings[name]);
    const parts = [
      range &&
        element("span", {}, numberText(range[0]), ramp(), numberText(range[1]), isLog && " (log)"),
      ...entries
        .slice(0, IN_LEGEND)
        .map(({ text, colour, pieces }) =>
          this.finder(pieces, this.swatch(colour), this.title(name, text, pieces)),
        ),
      entries.length > IN_LEGEND && element("span", {}, `and ${entries.length - IN_LEGEND} more`),
      hasPath && key("path", "cutting path"),
      this.leftovers.length && key("leftover", "leftover"),
      this.map.hasUncut && key("uncut", "uncut"),
      waste.length && key("waste", "waste"),
      keepOut.length && key("kept-out", this.shown.isCheck ? "outlines" : "not collected"),
      skeleton?.length && key("path", "skeleton"),
      marks.length && key("mark", "marks"),
    ];
    this.legend.replaceChildren(...truthy(parts));
  }

  /**
   * In the legend, a well is named with what it holds.
   * @param {string} colouring @param {string} key @param {Piece[]} pieces
   */
  title(colouring, key, pieces) {
    const labels = new Set(pieces.map((piece) => piece.label));
    return colouring === "well" && labels.size === 1 && !this.shown.isCheck
      ? `${key} ${pieces[0].label}`
      : key;
  }

  /** @param {string} title @param {Content[]} content */
  card(title, ...content) {
    return element("section", { className: "card" }, element("h2", {}, title), ...content);
  }

  /** @param {string} id @param {string[]} titles @param {(() => Child[])[]} rows */
  table(id, titles, rows) {
    /** @type {(tag: "th" | "td", cells: Child[]) => HTMLElement} */
    const row = (tag, cells) =>
      element(
        "tr",
        {},
        cells.map((cell) => element(tag, {}, cell)),
      );
    const body = rows.slice(0, LISTED).map((cells) => row("td", cells()));
    const more = rows.length - LISTED;
    return [
      element("div", { className: "scroll" }, element("table", { id }, row("th", titles), body)),
      more > 0 && element("p", { className: "hint" }, `and ${numberText(more)} more`),
    ];
  }

  wellTable() {
    const { hasBurn, marking } = this.shown;
    /** @param {Shape} shape */
    const isInFile = (shape) => !marking || Boolean(shape.isMarked) === (marking === "redo");
    const waste = this.shown.waste.filter(isInFile);
    const groups = [
      ...groupsOf(this.fragments.filter(isInFile), (piece) => `${piece.well ?? ""} ${piece.label}`),
    ];
    groups.sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
    /** @type {(pieces: Cut[], label: string, swatch: HTMLElement) => Child[]} */
    const cells = (pieces, label, swatch) => [
      this.finder(pieces, swatch, label),
      pieces[0].well ? this.finder(pieces, pieces[0].well) : "–",
      numberText(pieces.length),
      this.total(pieces),
      ...(hasBurn ? [pieces === waste ? "" : this.total(pieces, "net")] : []),
    ];
    const colouring = this.colourings.well ?? this.colourings.class;
    const rows = groups.map(([, own]) => () => {
      const [first] = own;
      const sample = own.every((piece) => piece.sample === first.sample) && first.sample;
      return cells(own, sample || first.label, this.swatch(colouring.colour(first)));
    });
    if (waste.length) rows.push(() => cells(waste, "waste", this.swatch("", "waste")));
    const titles = ["Sample", "Well", "Count", "Area", ...(hasBurn ? ["After the burn"] : [])];
    const title = { redo: "What is cut again", lost: "What the wells hold without the lost" };
    return this.card(
      marking ? title[marking] : "What goes into which well",
      this.table("wells", titles, rows),
    );
  }

  /** @param {Plate} plate */
  plate(plate) {
    const held = groupsOf(this.cuts, (piece) => piece.well);
    const table = plateTable(plate.rows, (well) => {
      const state = wellState(plate, well);
      const pieces = held.get(plate.contents[well]?.key);
      if (!pieces) return state;
      const title = `${state.title}, ${counted(pieces.length, "shape")}, ${this.total(pieces)}`;
      return { ...state, title, onclick: () => this.map.find(pieces) };
    });
    return this.card(plate.title, element("div", { className: "scroll" }, table));
  }

  provenance() {
    const rows = this.shown.provenance.map(([label, value]) =>
      element("tr", {}, element("th", {}, label), element("td", {}, value)),
    );
    return this.card("How this was made", element("table", { id: "provenance" }, rows));
  }

  regionList() {
    const { pieces, regions } = this.shown;
    const rows = [...groupsOf(pieces, (piece) => piece.region)].map(([number, own]) => () => {
      const wells = [...new Set(own.map((piece) => piece.well).filter(Boolean))];
      return [
        this.finder(own, regions[number].name ?? `region ${number}`),
        own[0].label,
        numberText(own.filter(isFragment).length),
        wells.length > 3 ? counted(wells.length, "well") : wells.join(", ") || "–",
      ];
    });
    const titles = ["Region", "Class", "Fragments", "Well"];
    return this.card("Regions", this.table("regions", titles, rows));
  }

  histogram() {
    const { counts, edges } = required(this.shown.histogram);
    const most = Math.max(1, ...counts);
    const bars = counts.map((count, at) => {
      const title = `${this.area(edges[at])} to ${this.area(edges[at + 1])}: ${count}`;
      const height = `${(100 * count) / most}px`;
      return element("div", { title }, element("i", { style: { height } }));
    });
    const ends = [0, counts.length].map((at) => element("span", {}, this.area(edges[at])));
    return this.card(
      "Fragment areas",
      element("div", { className: "bars" }, bars),
      element("div", { className: "ends" }, ends),
    );
  }

  leftoverTable() {
    const rows = this.leftovers.map((piece) => () => [
      this.finder([piece], piece.name),
      this.area(piece.area),
      piece.reason,
    ]);
    if (!rows.length) return null;
    const table = this.table("leftovers", ["Piece", "Area", "Reason"], rows);
    return this.card("Leftovers, which are not cut", table);
  }
}
