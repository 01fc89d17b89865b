// Searching and sorting the report's long tables. Rows are only moved, so users' text is never read as markup.
const BATCH = 1000;
const byWords = new Intl.Collator("en", { numeric: true }).compare;

// A cell's number, as in "1,200", "95.0%", "+3", "4 to 9" or "at age 40". Dates and names such as "10-B" have none.
function numberIn(text) {
  const found = /^(?:(?:under|over|every|at age) )?([-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)%?(?: |$)/.exec(text);
  return found ? Number(found[1].replaceAll(",", "")) : null;
}

// Numbers come before words, and blanks last, in either direction. A column of names is sorted as words alone.
function sortedBy(rows, column, direction) {
  const cells = rows.map(row => {
    const text = row.cells[column].textContent.trim();
    return { row, text, number: numberIn(text), blank: text === "" || text === "-" };
  });
  const names = column === 0 && cells.some(cell => cell.number === null);
  const kind = cell => cell.blank ? 2 : names || cell.number === null ? 1 : 0;
  cells.sort((one, other) => kind(one) - kind(other)
    || direction * ((kind(one) === 0 && one.number - other.number) || byWords(one.text, other.text)));
  return cells.map(cell => cell.row);
}

function enliven(long) {
  const frame = long.querySelector(".table");
  const search = long.querySelector("input");
  const status = long.querySelector("[role=status]");
  const headers = [...long.querySelectorAll("th")];
  const [body, ...hidden] = long.querySelectorAll("tbody");
  const all = [...long.querySelectorAll("tbody tr")];
  const about = status.textContent;
  let texts = null;
  let ordered = all;
  let matching = all;
  hidden.forEach(batch => batch.remove());

  function drawMore(count) {
    const drawn = body.childElementCount;
    matching.slice(drawn, drawn + count).forEach(row => body.append(row));
  }

  function redraw() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    texts ??= new Map(all.map(row => [row, Array.from(row.cells, cell => cell.textContent).join(" ").toLowerCase()]));
    matching = ordered.filter(row => words.every(word => texts.get(row).includes(word)));
    const total = all.length.toLocaleString("en");
    status.textContent = words.length ? `${matching.length.toLocaleString("en")} of ${total} rows match "${search.value}"`
      : ordered === all ? about : `${total} rows`;
    body.replaceChildren();
    drawMore(BATCH);
    frame.scrollTop = 0;
  }

  headers.forEach((header, column) => header.addEventListener("click", () => {
    const next = { null: "ascending", ascending: "descending" }[header.getAttribute("aria-sort")];
    headers.forEach(each => each.removeAttribute("aria-sort"));
    if (next) header.setAttribute("aria-sort", next);
    ordered = next ? sortedBy(all, column, next === "ascending" ? 1 : -1) : all;
    redraw();
  }));
  search.addEventListener("input", redraw);
  frame.addEventListener("scroll", () => {
    if (frame.scrollTop + 3 * frame.clientHeight > frame.scrollHeight) drawMore(BATCH);
  });
  addEventListener("beforeprint", () => drawMore(Infinity));
}

document.querySelectorAll(".long").forEach(enliven);
