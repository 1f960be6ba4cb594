// Sorts a table by the data-value of its cells. Empty cells come last in either direction.
"use strict";

function sortTable(table, heading) {
  const isText = heading.classList.contains("text");
  const before = heading.getAttribute("aria-sort");
  const isAscending = before ? before === "descending" : isText;
  for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", isAscending ? "ascending" : "descending");

  const collator = new Intl.Collator(undefined, { numeric: true });
  const compare = isText ? collator.compare : (a, b) => (Number(a) > Number(b)) - (Number(a) < Number(b));
  const body = table.tBodies[0];
  const keyed = [...body.rows].map((row) => [row.cells[heading.cellIndex].dataset.value, row]);
  keyed.sort(([a], [b]) => (a === "") - (b === "") || (isAscending ? compare(a, b) : compare(b, a)));
  for (const [, row] of keyed) body.append(row);
}

for (const heading of document.querySelectorAll("table.sortable thead th")) {
  heading.addEventListener("click", () => sortTable(heading.closest("table"), heading));
}
