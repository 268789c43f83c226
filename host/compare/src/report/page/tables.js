"use strict";
// Sorts a table by the heading that is clicked: best first, then the reverse. Rows with no value go
// last, and the reference rows, which have a body of their own, stay at the foot.
(() => {
  const REVERSE = { ascending: "descending", descending: "ascending" };

  // The first cell holds all of a row's labels, and its heading has a button for each.
  function byLabel(position, sign) {
    const text = (row) => row.cells[0].firstElementChild.children[position].textContent;
    return (a, b) => sign * text(a).localeCompare(text(b), "en", { numeric: true });
  }

  function byNumber(column, sign) {
    const number = (row) => Number(row.cells[column]?.dataset.value);
    return (a, b) => isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b)) || 0;
  }

  function sortBy(table, button) {
    const heading = button.closest("th");
    const order = REVERSE[button.dataset.order] ?? button.dataset.first;
    for (const other of table.tHead.querySelectorAll("button")) {
      delete other.dataset.order;
      other.closest("th").removeAttribute("aria-sort");
    }
    button.dataset.order = order;
    heading.setAttribute("aria-sort", order);

    const sign = order === "ascending" ? 1 : -1;
    const position = [...button.parentElement.children].indexOf(button);
    const compare = heading.cellIndex === 0 ? byLabel(position, sign) : byNumber(heading.cellIndex, sign);
    for (const body of table.tBodies) {
      for (const row of [...body.rows].sort(compare)) body.append(row);
    }
  }

  for (const table of document.querySelectorAll("table.sortable")) {
    table.tHead.addEventListener("click", ({ target }) => {
      const button = target.closest("button") ?? target.querySelector("button");
      if (button) sortBy(table, button);
    });
  }
})();
