// Formatting, and the elements that every section uses. Data only ever becomes text nodes.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function button(text, onClick) {
  const made = element("button", "", text);
  made.addEventListener("click", onClick);
  return made;
}

const count = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const share = (part, whole) => (whole ? `${+((100 * part) / whole).toFixed(1)}%` : "-");
const time = (iso) => iso.replace("T", " ").replace(/\.\d+Z$/, " UTC");

function size(bytes) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
  let unit = 0;
  for (; bytes >= 1023.5; unit++) bytes /= 1024;
  return `${bytes.toFixed(unit === 0 ? 0 : (bytes < 9.995) + (bytes < 99.95))} ${units[unit]}`;
}

function duration(microseconds) {
  const units = [["h", 3.6e9], ["min", 6e7], ["s", 1e6], ["ms", 1e3], ["µs", 1]];
  const [name, worth] = units.find((unit) => microseconds >= unit[1]) ?? units.at(-1);
  const value = microseconds / worth;
  return `${+value.toFixed(value < 10 ? 1 : 0)} ${name}`;
}

function change(value, reference) {
  if (!reference) return "-";
  const percent = Math.round((value / reference - 1) * 100);
  return `${percent < 0 ? "−" : "+"}${Math.abs(percent)}%`;
}

// A column is [heading, field, class, format]. Clicking a heading sorts by the unformatted field.
function showTable(id, columns, rows, sortedBy) {
  const body = element("tbody");
  const headings = columns.map(([heading, field, className]) =>
    element("th", className, button(heading, () => sortBy(field))));
  let order = {};

  function sortBy(field) {
    const at = columns.findIndex((column) => column[1] === field);
    const descending = order.field === field ? !order.descending : columns[at][2] === "number";
    order = { field, descending };
    const ascending = (a, b) => (a === b ? 0 : a === null || (b !== null && a < b) ? -1 : 1);
    rows = [...rows].sort((a, b) => ascending(a[field], b[field]) * (descending ? -1 : 1));
    for (const heading of headings) heading.removeAttribute("aria-sort");
    headings[at].setAttribute("aria-sort", descending ? "descending" : "ascending");
    fill();
  }

  function fill() {
    const cell = (row, [, field, className, format = String]) =>
      element("td", className, row[field] === null ? "-" : format(row[field]));
    body.replaceChildren(...rows.map((row) =>
      element("tr", "", ...columns.map((column) => cell(row, column)))));
  }

  if (rows.length === 0) return;
  if (sortedBy) sortBy(sortedBy);
  else fill();
  byId(id).append(element("table", "", element("thead", "", element("tr", "", ...headings)), body));
}
