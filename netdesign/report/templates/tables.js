// Tables that sort, filter and page. A column is { name, kind, cells }.

const MOST_PRINTED = 100;

// Names only ever enter the page as text nodes.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function exponential(value, digits) {
  return value.toExponential(digits).replace(/e([-+])(\d)$/, "e$10$2");
}

function fourDigits(value) {
  const rounded = Number(value.toPrecision(4));
  return rounded && Math.abs(rounded) < 1e-4 ? exponential(rounded) : String(rounded);
}

// As text.percent and text.number do in Python.
function format(kind, value) {
  if (typeof value !== "number") return value ?? "-";
  if (kind === "percent") {
    return value > 0 && value < 1e-6 ? `${exponential(100 * value, 2)}%` : `${fourDigits(100 * value)}%`;
  }
  if (Math.abs(value) >= 1e15) return exponential(Number(value.toPrecision(4)));
  return Math.abs(value) < 1000 ? fourDigits(value) : Math.round(value).toLocaleString("en-US");
}

class Table {
  constructor(root, columns, pageSize) {
    Object.assign(this, { root, columns, pageSize, start: 0, sortedBy: null, direction: 1 });
    this.headings = columns.map(({ name, kind }, index) => {
      const button = element("button", { title: name, onclick: () => this.sort(index) }, name);
      return element("th", { className: kind, scope: "col" }, button);
    });
    this.body = element("tbody");
    const head = element("thead", {}, element("tr", {}, ...this.headings));
    root.querySelector("table").replaceChildren(head, this.body);

    this.filter = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter" });
    this.filter.oninput = () => this.update(0);
    this.count = element("span");
    this.turners = [["Previous", -1], ["Next", 1]].map(([label, step]) =>
      element("button", { onclick: () => this.update(this.start + step * pageSize) }, label),
    );
    if (columns[0].cells.length > pageSize) {
      root.querySelector(".bar").append(this.filter);
      root.querySelector(".pager").replaceChildren(this.count, ...this.turners);
    }
    addEventListener("beforeprint", () => this.update(0, MOST_PRINTED));
    addEventListener("afterprint", () => this.update(0));
    this.update(0);
  }

  // Numbers start with the largest, which is the worst case; names start with A.
  sort(index) {
    const first = this.columns[index].kind === "text" ? 1 : -1;
    this.direction = this.sortedBy === index ? -this.direction : first;
    this.sortedBy = index;
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    this.headings[index].setAttribute("aria-sort", this.direction > 0 ? "ascending" : "descending");
    this.update(0);
  }

  rows() {
    const wanted = this.filter.value.trim().toLowerCase();
    const searched = this.columns.filter(({ kind }, index) => kind === "text" || index === 0);
    const matches = (row) => searched.some(({ cells }) => `${cells[row]}`.toLowerCase().includes(wanted));
    const rows = [...this.columns[0].cells.keys()].filter((row) => !wanted || matches(row));
    if (this.sortedBy === null) return rows;
    const { kind, cells } = this.columns[this.sortedBy];
    const size = (cell) => ({ inf: Infinity, "-inf": -Infinity })[cell];
    const keys = kind === "text" ? cells : cells.map((c) => (typeof c === "string" ? size(c) : c));
    const compare = kind === "text" ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
    const missingLast = (a, b) => (keys[a] === null) - (keys[b] === null);
    return rows.sort((a, b) => missingLast(a, b) || this.direction * compare(keys[a], keys[b]));
  }

  update(start = this.start, pageSize = this.pageSize) {
    this.start = start;
    const rows = this.rows();
    const shown = rows.slice(start, start + pageSize);
    const line = (row) => {
      const cells = this.columns.map(({ kind, cells }) =>
        element("td", { className: kind }, format(kind, cells[row])),
      );
      return element("tr", { onclick: () => this.onpick?.(row) }, ...cells);
    };
    this.body.replaceChildren(...shown.map(line));
    const [from, to, all] = [start + 1, start + shown.length, rows.length].map((n) => format("number", n));
    this.count.textContent = rows.length ? `Rows ${from} to ${to} of ${all}` : "No row matches";
    this.turners[0].disabled = start === 0;
    this.turners[1].disabled = start + pageSize >= rows.length;
  }
}
