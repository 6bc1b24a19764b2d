// Tables that sort and page. Users' text only ever goes into textContent, here and in every script.

const MISSING = "–";
const collator = new Intl.Collator("en", { numeric: true });

function formatCount(count) {
  return count.toLocaleString("en");
}

/** `3 links`, `1 link`. */
function counted(count, noun, plural = `${noun}s`) {
  return `${formatCount(count)} ${count === 1 ? noun : plural}`;
}

function formatNumber(value, digits) {
  if (value === null || value === undefined) return MISSING;
  return value
    .toFixed(digits)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");
}

/** One row of the columns of report/packing.py, as an object. */
function unpackRow(columns, row) {
  const unpacked = {};
  for (const { name, labels, values } of columns) unpacked[name] = labels ? labels[values[row]] : values[row];
  return unpacked;
}

function unpackRows(columns) {
  return columns[0].values.map((_, row) => unpackRow(columns, row));
}

/** A disabled button would drop the keyboard's focus, so it is only marked. */
function markDisabled(button, disabled) {
  button.setAttribute("aria-disabled", disabled);
}

/**
 * Fills the markup of the template's `paged_table`.
 *
 * A column has a `name`, maybe a `meaning`, and `value(row)`. With `digits` it holds numbers. It may have a `title(row)` to
 * show on hover, a `text(row)` to show in place of the value, and `isStatus` to be styled by its text. One that
 * is `onlySaved` appears only in the saved table. With `onPick`, rows can be chosen.
 */
class PagedTable {
  constructor(element, columns, { pageSize = 15, onPick = null } = {}) {
    this.element = element;
    this.columns = columns.filter((column) => !column.onlySaved);
    this.pageSize = pageSize;
    this.onPick = onPick;
    this.rows = [];
    this.current = null;
    this.first = 0;
    this.order = null;
    this.columns.forEach((column) => this.addHeading(column));
    element.querySelector(".save-table").addEventListener("click", () => {
      const cells = this.rows.map((row) => columns.map((column) => column.value(row)));
      downloadCsv(element.closest("[id]").id, [columns.map((column) => column.name), ...cells]);
    });
    element.querySelector(".previous").addEventListener("click", () => this.turn(-1));
    element.querySelector(".next").addEventListener("click", () => this.turn(1));
  }

  /** Replace the rows. They stay in the order that the reader chose. */
  show(rows) {
    this.rows = [...rows];
    this.first = 0;
    this.sort();
    this.draw();
  }

  /** Mark a row as the chosen one, and turn to its page. */
  mark(row) {
    this.current = row;
    const place = this.rows.indexOf(row);
    if (place >= 0) this.first = place - (place % this.pageSize);
    this.draw();
  }

  addHeading(column) {
    const heading = this.element.querySelector("thead tr").appendChild(document.createElement("th"));
    heading.scope = "col";
    heading.classList.toggle("number", "digits" in column);
    heading.appendChild(document.createElement("button")).textContent = column.name;
    if (column.meaning) heading.title = column.meaning;
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      this.element.querySelectorAll("th").forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      this.order = { column, sign };
      this.show(this.rows);
    });
  }

  /** Missing values come last in either direction. */
  sort() {
    if (!this.order) return;
    const { column, sign } = this.order;
    const compare = "digits" in column ? (a, b) => a - b : collator.compare;
    const keyed = this.rows.map((row) => ({ row, key: column.value(row) ?? null }));
    keyed.sort((a, b) => (a.key === null) - (b.key === null) || sign * compare(a.key, b.key));
    this.rows = keyed.map(({ row }) => row);
  }

  turn(pages) {
    const first = this.first + pages * this.pageSize;
    if (first < 0 || first >= this.rows.length) return;
    this.first = first;
    this.draw();
  }

  draw() {
    const body = this.element.querySelector("tbody");
    const hadFocus = body.contains(document.activeElement);
    const page = this.rows.slice(this.first, this.first + this.pageSize);
    body.replaceChildren(...page.map((row) => this.line(row)));
    if (hadFocus) body.querySelector("[aria-current] button")?.focus({ preventScroll: true });

    const last = this.first + page.length;
    const range = `${formatCount(this.first + 1)}–${formatCount(last)} of ${formatCount(this.rows.length)}`;
    this.element.querySelector("output").textContent = page.length ? range : "No rows";
    for (const button of this.element.querySelectorAll(".previous, .next")) {
      button.hidden = this.rows.length <= this.pageSize;
    }
    markDisabled(this.element.querySelector(".previous"), this.first === 0);
    markDisabled(this.element.querySelector(".next"), last >= this.rows.length);
  }

  line(row) {
    const line = document.createElement("tr");
    for (const column of this.columns) {
      const cell = line.insertCell();
      const value = column.value(row);
      const plain = "digits" in column ? formatNumber(value, column.digits) : value || MISSING;
      const text = column.text?.(row) ?? plain;
      const holdsButton = this.onPick && column === this.columns[0];
      const holder = holdsButton ? cell.appendChild(document.createElement("button")) : cell;
      holder.textContent = text;
      if (column.title || text.length > 24) cell.title = column.title?.(row) ?? text;
      if ("digits" in column) cell.className = "number";
      if (column.isStatus) cell.className = text;
    }
    if (this.onPick) {
      line.className = "pickable";
      line.addEventListener("click", () => this.onPick(row));
      if (row === this.current) line.setAttribute("aria-current", "true");
    }
    return line;
  }
}

function searchWords(text) {
  return text.toLowerCase().split(/\s+/).filter(Boolean);
}

/** Fill the table and the search box in `element` with `rows`, of which the `packed` columns are shown. */
function searchableTable(element, packed, rows, options = {}) {
  const columns = packed.map(({ name, labels, digits }) => ({
    name,
    value: (row) => row[name],
    ...(labels ? {} : { digits }),
  }));
  const searched = columns.filter((column) => !column.digits);
  const texts = rows.map((row) =>
    searched
      .map((column) => column.value(row))
      .join(" ")
      .toLowerCase(),
  );

  const table = new PagedTable(element.querySelector(".paged"), columns, options);
  table.show(rows);
  element.querySelector("input").addEventListener("input", (event) => {
    const words = searchWords(event.target.value);
    table.show(rows.filter((_, row) => words.every((word) => texts[row].includes(word))));
  });
  return table;
}

for (const listing of document.querySelectorAll(".listing")) {
  const packed = JSON.parse(listing.querySelector("script").textContent);
  searchableTable(listing, packed, unpackRows(packed));
}
