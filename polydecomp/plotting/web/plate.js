"use strict";
// A picture of a plate, for the report and for choosing wells on the page.

const WIDE_PLATE_COLUMNS = 12; // with more, the wells keep their size and the plate scrolls

// `cellOf(well)` gives a well's class name and title, and perhaps its colour and what a click does.
function plateTable(rows, cellOf) {
  const cell = (well) => {
    const { className, title, colour, onclick } = cellOf(well);
    const style = colour ? { backgroundColor: colour } : {};
    const spot = onclick ? element("button", { type: "button", title, "aria-label": title, style, onclick }) : element("i", { title, style });
    return element("td", { className }, spot);
  };
  const head = element("tr", {}, element("th"), rows[0].map((well) => element("th", {}, well.replace(/^\D+/, ""))));
  const className = `plate${rows[0].length > WIDE_PLATE_COLUMNS ? " is-wide" : ""}`;
  return element("table", { className }, head, rows.map((row) => element("tr", {}, element("th", {}, row[0].replace(/\s*\d+$/, "")), row.map(cell))));
}

function wellState(plate, well) {
  const held = plate.contents[well];
  if (well === plate.waste) return { className: "waste", title: `${well}: waste` };
  if (held) return { className: "used", title: `${well}: ${held.text}`, colour: held.colour };
  if (plate.others[well]) return { className: "taken", title: `${well}: kept for ${plate.others[well]}` };
  if (plate.unreachable.includes(well)) return { className: "unreachable", title: `${well}: out of reach` };
  if (plate.skipped.includes(well)) return { className: "skipped", title: `${well}: left empty` };
  return { className: "free", title: well };
}
