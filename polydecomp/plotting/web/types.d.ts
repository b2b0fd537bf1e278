// What `view_data.py` makes, and what the scripts hand to each other.

/** x and y. */
export type Point = number[];
/** Left, top, right and bottom. */
export type Box = number[];
/** A label and its value. */
export type Row = [string, string];

export type Falsy = false | 0 | "" | null | undefined;
export type Child = Node | string | number | Falsy;
export type Content = Child | Child[];
export type Tag = keyof HTMLElementTagNameMap;
export type Properties<T extends Tag> = Partial<Omit<HTMLElementTagNameMap[T], "style">> & {
  style?: Partial<CSSStyleDeclaration>;
  [aria: `aria-${string}`]: string;
};

/** A piece, waste, or a region that is kept out. Its coordinates are in steps of the map. */
export interface Shape {
  /** Each is x, y, x, y and so on. */
  rings: number[][];
  middle: Point;
  /** Waste has none. */
  name?: string;
  /** What is kept out has none. */
  area?: number;
  /** The area after the burn. */
  net?: number;
  fatness?: number;
  /** Its turn among the cuts, from 1. */
  order?: number;
  /** In the instrument's file, as a list of shapes names it. */
  number?: string;
  isMarked?: boolean;
  well?: string | null;
  sample?: string;
  band?: string;
  flags?: string[];
  /** Why it is left over. */
  reason?: string;
  isUncut?: boolean;
  isFaulty?: boolean;

  // The rest is added when the shape is shown.
  label?: string;
  box: Box;
  size: number;
  fill: string | CanvasPattern;
  path?: Path2D;
}

/** A fragment or a leftover. */
export interface Piece extends Shape {
  name: string;
  area: number;
  /** A key of `ViewData.regions`. */
  region: number | string;
  label: string;
}

/** A fragment or waste. */
export interface Cut extends Shape {
  area: number;
  order: number;
}

export interface Fragment extends Piece {
  order: number;
  /** Its place in `ViewData.palette`, unlike that of its neighbours. */
  tint?: number;
}

export interface MapMark {
  name: string;
  /** In the outlines' coordinates. */
  at: Point;
  isLandmark?: boolean;
  /** With this, the mark can be dragged. */
  move?: (place: Point) => void;
}

/** The tissue, and the box that it covers in the outlines' coordinates. */
export interface Picture {
  source: string;
  box: Box;
}

export interface Plate {
  title: string;
  rows: string[][];
  unreachable: string[];
  skipped: string[];
  skippedByName: string[];
  waste: string | null;
  /** By well, the sample that it is kept for. */
  others: Record<string, string>;
  /** By well. `key` is the `well` of the shapes in it. */
  contents: Record<string, { key: string; text: string; colour: string | null }>;
}

/** A well in the picture of a plate. */
export interface WellCell {
  className: string;
  title: string;
  colour?: string | null;
  onclick?: () => void;
}

export interface Remarks {
  warnings: string[];
  notes: string[];
  rows?: Row[];
}

/** A result, or else a checked file, which has `isCheck` and lacks most optional parts. */
export interface ViewData extends Remarks {
  isCheck?: boolean;
  /** The list that its marked shapes are on. */
  marking?: "redo" | "lost";
  unit: string;
  /** The length of a step of the map, in `unit`. */
  step: number;
  /** A place on the map is (point - origin) * axes. */
  origin: Point;
  axes: Point;
  palette: string[];
  classColours: Record<string, string>;
  regions: Record<string, { name: string | null; label: string | null }>;
  pieces: Piece[];
  waste: Cut[];
  keepOut: Shape[];
  marks: MapMark[];
  plates: Plate[];
  summary: Row[];
  provenance: Row[];
  hasBurn?: boolean;
  bandColours?: [band: string, colour: string][];
  /** By title, a number for each fragment. */
  measured?: Record<string, (number | null)[]>;
  /** The titles in `measured` that are joined values. The one to show comes first. */
  valueColumns?: string[];
  isLog?: boolean;
  /** Lines, each as the x and y of both its ends. */
  skeleton?: number[][];
  image?: Picture | null;
  histogram?: { counts: number[]; edges: number[] };
}

export interface LegendEntry {
  text: string;
  colour: string;
  pieces: Fragment[];
}

export interface Colouring {
  colour: (piece: Fragment) => string;
  entries?: LegendEntry[];
  /** The numbers at both ends of the ramp. */
  range?: number[];
  isLog?: boolean;
  numberOf?: (shape: Shape) => number | null | undefined;
  /** What is written on a shape. */
  text?: (cut: Cut) => string;
  /** Whether the path from cut to cut is drawn. */
  hasPath?: boolean;
}
