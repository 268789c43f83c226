// Paper can neither scroll nor unfold. So before printing every fold is opened, and each table is
// copied as several, each with the labels and as many columns as fit. Afterwards that is undone.
(() => {
  // The page cannot be measured before it is printed, so widths are reckoned in digits of the type
  // that print.css sets, for the narrower of A4 and Letter in portrait.
  const PAGE_WIDTH = 112;
  const LABELS_WIDTH = 28;
  const CELL_PADDING = 3;
  const HEADING_LETTER = 1.3;

  // The longest word that cannot be broken, in a heading or a cell.
  function widthOf(table, column) {
    let widest = HEADING_LETTER * table.rows[0].cells[column].textContent.length;
    for (const row of table.querySelectorAll("tbody tr:not(.failed)")) {
      const words = row.cells[column].textContent.replaceAll("± ", "±_").split(" ");
      widest = Math.max(widest, ...words.map((word) => word.length));
    }
    return widest + CELL_PADDING;
  }

  // The columns of numbers, in as few groups of nearly equal width as fit the page.
  function groupsOf(table) {
    const columns = [...table.rows[0].cells].slice(1).map((cell) => cell.cellIndex);
    const widths = columns.map((column) => widthOf(table, column));
    const room = PAGE_WIDTH - LABELS_WIDTH;
    const total = widths.reduce((sum, width) => sum + width, 0);
    const share = total / Math.ceil(total / room);
    const groups = [[]];
    let used = 0;
    columns.forEach((column, n) => {
      if (used > 0 && (used >= share || used + widths[n] > room)) {
        groups.push([]);
        used = 0;
      }
      groups.at(-1).push(column);
      used += widths[n];
    });
    return groups;
  }

  function copyWith(table, columns) {
    const copy = table.cloneNode(true);
    copy.className = "on-paper";
    for (const row of copy.rows) {
      if (row.classList.contains("failed")) {
        row.cells[1].colSpan = columns.length;
        continue;
      }
      const others = [...row.cells].filter((cell) => cell.cellIndex > 0 && !columns.includes(cell.cellIndex));
      others.forEach((cell) => cell.remove());
    }
    return copy;
  }

  let openedFolds = [];

  function restore() {
    openedFolds.forEach((fold) => (fold.open = false));
    openedFolds = [];
    document.querySelectorAll("table.on-paper").forEach((copy) => copy.remove());
  }

  addEventListener("beforeprint", () => {
    restore();
    openedFolds = [...document.querySelectorAll("details:not([open])")];
    openedFolds.forEach((fold) => (fold.open = true));
    for (const table of document.querySelectorAll("table.sortable")) {
      table.before(...groupsOf(table).map((columns) => copyWith(table, columns)));
    }
  });
  addEventListener("afterprint", restore);
})();
