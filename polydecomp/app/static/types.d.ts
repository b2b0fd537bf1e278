// The state of a tab, and what the server sends.

import type { Plate, Point, Remarks, ViewData } from "../../plotting/web/types.js";

export type Mode = "cut" | "export" | "check";
export type Value = string | boolean | string[];
export type Fields = Record<string, Value | undefined>;
export type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;

/** `key` is a digest of its content. */
export interface FileRef {
  key: string;
  name: string;
}
/** By their role, such as "image" or "wells". */
export type Files = Record<string, FileRef[] | undefined>;

/** The fields and files of one slide, or those that all slides share. */
export interface Part {
  fields: Fields;
  files: Files;
}

export interface Holder {
  /** The fields that the user has set. */
  typed: Fields;
  files: Files;
  /** What an experiment file sets, and the form has no place for. */
  kept: Part;
}

export interface Slide extends Holder {
  file: FileRef;
  isResult: boolean;
  /** By class, where the user has chosen. Null while an experiment file's own selection holds. */
  choices: Record<string, string> | null;
  facts: Facts | null;
  /** For each typed mark or landmark, where the outlines lay when it was given. */
  framesOfMarks: Record<string, Frame | undefined>;
}

/** All that Undo takes back. */
export interface Experiment extends Holder {
  slides: Slide[];
  /** The slide that the form and the map show. */
  at: number;
  design: string;
  /** By design, the typed fields that each has of its own. */
  ofDesign: Record<string, Fields>;
  /** Whether it came from an experiment file, where an empty field stays empty. */
  isStated: boolean;
  /** The files that were saved with its results, until anything is changed. */
  record: FileRef[];
  guesses: Fields;
  /** The remembered settings, as they were when the slide first had a scale. */
  laser: Fields | null;
  /** Of the bare numbers that are typed. */
  unit: string | null;
  /** The list that a click on a shape adds to: "redo", "lost" or none. */
  marking: string;
  /** Whether a file is checked without the slide. */
  checksAlone: boolean;
}

export interface State {
  // These outlast a reload.
  experiment: Experiment;
  past: Experiment[];
  future: Experiment[];
  /** By a file's key, the archive that it came in. */
  archives: Record<string, string | undefined>;

  run: Run | null;
  status: { text: string; progress?: number | null; isOver?: boolean } | null;
  error: Fault | null;
  capacities: string[];
  /** The last that was shown, so that it can be clicked while there is an error. */
  plate: Plate | null;
  /** The drops that are not settled yet. */
  dropping: number;
  notice: Notice | null;
  /** Dropped files that lack another. */
  waiting: Dropped[];
  /** The files of the experiment that the server no longer has. */
  missing: FileRef[];
  /** The field whose points a click on the map adds, and the new Leica marks so far. */
  placing: { name: string; places: string[] } | null;
  /** Fields that are out of sight until a message names them. */
  asked: string[];
  showsAllCautions: boolean;
  /** Whether All was clicked while a kind of file is missed. */
  asksAboutRest: boolean;
}

export interface Run {
  key: string;
  /** What tells its slides from others. */
  slides: string;
  views: ViewData[];
  /** Once it is done, and for as long as the server offers its files. */
  offer: (Offer & { request: string }) | null;
}

export interface Offer {
  command: string;
  experiment?: string;
  /** Kinds of file. */
  offered?: string[];
  missed?: string[];
  blocked?: Record<string, Fault | undefined>;
  cautions?: { text: string; isGrave: boolean }[];
  remarks?: Remarks[];
}

export interface Fault {
  text: string;
  field?: string | null;
  slide?: number | null;
  /** All fields that the text names. */
  named?: string[];
  /** The readings of an ambiguous number. */
  choices?: string[];
  answers?: Answer[];
}

export interface Answer {
  label: string;
  choose: () => void;
}

export interface Notice {
  lines: string[];
  isError?: boolean;
  reasons?: string[];
  answers?: Answer[];
}

export interface ClassRow {
  name: string;
  colour: string;
  amounts: string[];
  /** By choice. */
  labels: Record<string, string>;
  usual: string;
  choice: string;
}

/** Affine maps between the outlines' file and the map. A place is (x, y, 1) times the matrix. */
export interface Frame {
  fromFile: number[][];
  toFile: number[][];
}

/** Where a typed mark or landmark lies. */
export interface Place {
  at: Point;
  isNamed: boolean;
  stage: string;
}

/** What a slide's file holds. */
export interface Facts {
  title: string;
  format: string;
  unit: string;
  pixelSize: number | null;
  isPhysical: boolean;
  points: string[];
  marks: string[];
  places: Record<string, Place | undefined>;
  saved?: Fields;
  frame?: Frame;
  classes?: ClassRow[];
  /** The kept options of which the rows of classes show everything. */
  inRows?: string[];
  properties?: string[];
  pixelSizes?: { text: string; value: string }[];
  smoothing?: number | null;
}

export interface Dropped extends FileRef {
  role?: string;
  slide?: number | null;
  isForced?: boolean;
  hasWaited?: boolean;
}

/** What a drop changes. */
export interface Arrival {
  isNew: boolean;
  /** What an experiment file has for all slides. */
  stated: Part | null;
  added: Part[];
  placed: { role: string; slide: number | null; file: FileRef; fields: Fields }[];
  said: string[];
}

/** A drop that changes nothing. */
export interface Undecided {
  text: string;
  reasons: string[];
  answers: { label: string; files: Dropped[] }[];
  waits: Dropped[];
}

/** The state of a run on the server. */
export interface News extends Partial<Offer> {
  key: string;
  stage: string;
  activity?: string | null;
  progress?: number | null;
  early_warnings?: string[];
  capacities?: string[];
  hasViews: boolean;
  views?: ViewData[];
  facts?: Facts[];
  defaults?: Fields;
  laser?: Fields;
  plate?: Pick<Plate, "title" | "rows" | "unreachable">;
  arrival?: Arrival;
  undecided?: Undecided;
  error?: Fault;
  isCancelled?: boolean;
  isDone?: boolean;
}
