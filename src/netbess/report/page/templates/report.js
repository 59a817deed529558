"use strict";

const PAGE_ROWS = 20;
const REACH_PX = 28;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

addEventListener("beforeprint", () => (byId("study").open = true));
if (data) {
  const candidates = describe(data);
  showTable(candidates);
  for (const [name, targets] of Object.entries(data.targets)) {
    makePointable(byId(name).querySelector(".plot"), targets, candidates);
  }
}

/** Return an element. Strings among its children are text, never markup. */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** Return the candidates' columns, with how to write each. Row 0 is the baseline. */
function describe({ columns, notes, pareto }) {
  for (const column of columns) {
    const digits = { minimumFractionDigits: column.decimals ?? 0, maximumFractionDigits: column.decimals ?? 3 };
    const format = new Intl.NumberFormat("en-US", digits);
    column.text = (row) => {
      const value = column.values[row];
      if (value === null && column.key.endsWith("_year") && by.operating_cost_per_day?.values[row] != null) return "never";
      if (value === null) return column.key === "bus" ? "none" : "n/a";
      return column.unit ? format.format(value) : String(value);
    };
  }
  const by = Object.fromEntries(columns.map((column) => [column.key, column]));
  const name = (row) => {
    if (row === 0) return "No battery";
    const rating = `${by.energy_kwh.text(row)} kWh / ${by.power_kw.text(row)} kW`;
    return by.bus ? `${rating} at bus ${by.bus.text(row)}` : rating;
  };
  return { columns, by, name, notes, pareto: new Set(pareto), rows: [...notes.keys()] };
}

function showTip({ columns, name, notes, pareto }, row, event) {
  const tip = byId("tip");
  const lines = columns
    .filter((column) => (column.decimals !== null || column.key === "status") && column.values[row] !== null)
    .map((c) => element("div", element("span", c.name), element("span", `${c.text(row)} ${c.unit}`)));
  const remarks = [pareto.has(row) && "On the Pareto front", notes[row]].filter(Boolean);
  tip.replaceChildren(element("strong", name(row)), ...lines, ...remarks.map((text) => element("p", text)));
  tip.hidden = false;
  const beside = (at, length, room) => (at + 18 + length < room ? at + 18 : Math.max(at - 18 - length, 8));
  tip.style.left = `${beside(event.clientX, tip.offsetWidth, document.documentElement.clientWidth)}px`;
  tip.style.top = `${beside(event.clientY, tip.offsetHeight, innerHeight)}px`;
}

function hideTip() {
  byId("tip").hidden = true;
  for (const ring of document.querySelectorAll(".ring")) ring.hidden = true;
}

/** Call `point` when a mouse moves over the area or a finger taps it. A tap's tip stays until the next. */
function whenPointed(area, point) {
  area.addEventListener("pointermove", (event) => event.pointerType === "mouse" && point(event));
  area.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hideTip());
  area.addEventListener("click", point);
  addEventListener("pointerdown", hideTip);
  addEventListener("wheel", hideTip, { passive: true });
}

/** `targets` come in threes: a row, and its place from the left and from the top. */
function makePointable(plot, targets, candidates) {
  const ring = Object.assign(element("div"), { className: "ring", hidden: true });
  plot.append(ring);
  plot.classList.add("pointable");
  plot.parentElement.querySelector("figcaption").append(
    Object.assign(element("span", " Point at a candidate for its figures."), { className: "hint" }),
  );
  whenPointed(plot, (event) => {
    const box = plot.getBoundingClientRect();
    let nearest = -1;
    let least = REACH_PX;
    for (let at = 0; at < targets.length; at += 3) {
      const distance = Math.hypot(
        box.left + (box.width * targets[at + 1]) / data.grid - event.clientX,
        box.top + (box.height * targets[at + 2]) / data.grid - event.clientY,
      );
      if (distance < least) [nearest, least] = [at, distance];
    }
    if (nearest < 0) return hideTip();
    ring.style.left = `${(100 * targets[nearest + 1]) / data.grid}%`;
    ring.style.top = `${(100 * targets[nearest + 2]) / data.grid}%`;
    ring.hidden = false;
    showTip(candidates, targets[nearest], event);
  });
}

/** Return the choices of the "Show" filter, each with its test of a row. */
function kindsOf({ by, pareto }) {
  const status = by.status.values;
  const feasible = (row) => status[row] === "optimal" || status[row] === "feasible";
  const kinds = new Map([["all", () => true]]);
  const net = by.net_benefit_per_day;
  if (net) kinds.set("those that pay", (row) => feasible(row) && net.values[row] > 0);
  if (pareto.size) kinds.set("the Pareto front", (row) => pareto.has(row));
  for (const kind of new Set(status)) kinds.set(`status ${kind}`, (row) => status[row] === kind);
  return kinds;
}

function filtered({ by, rows }, kinds) {
  const typed = byId("buses").value.trim().toLowerCase();
  const buses = new Set([typed, ...typed.split(/\s*[,;]\s*/), ...typed.split(/[\s,;]+/)]);
  const least = Number(byId("least").value || 0);
  const most = Number(byId("most").value || Infinity);
  const kwh = by.energy_kwh.values;
  const atBus = (row) => !typed || buses.has(by.bus.text(row).toLowerCase());
  return rows.filter((row) => atBus(row) && least <= kwh[row] && kwh[row] <= most).filter(kinds.get(byId("kind").value));
}

/** Sort rows by a column, with the missing values last in either direction. */
function sorted(rows, { values }, direction) {
  const words = new Intl.Collator("en", { numeric: true });
  return rows.sort((one, other) => {
    const [a, b] = [values[one], values[other]];
    if (a === null || b === null) return (a === null) - (b === null);
    return direction * (typeof a === "number" && typeof b === "number" ? a - b : words.compare(a, b));
  });
}

function showTable(candidates) {
  const { columns, by } = candidates;
  const [section, kinds] = [byId("candidates"), kindsOf(candidates)];
  const [body, filters] = [section.querySelector("tbody"), section.querySelector(".filters")];
  let order = by[data.ranking] ?? by.energy_kwh;
  let [direction, length] = [order.key.includes("cost") ? 1 : -1, PAGE_ROWS];
  let rows = [];

  function draw() {
    rows = sorted(filtered(candidates, kinds), order, direction);
    const cells = (row) => columns.map((column, index) => element(index ? "td" : "th", column.text(row)));
    body.replaceChildren(...rows.slice(0, length).map((row) => element("tr", ...cells(row))));
    for (const column of columns) column.heading.removeAttribute("aria-sort");
    order.heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    const [some, all] = [body.rows.length, rows.length].map((count) => count.toLocaleString("en-US"));
    byId("shown").textContent = `${some} of ${all} rows, by ${order.name.toLowerCase()}.`;
    byId("more").hidden = rows.length <= length;
  }

  for (const column of columns) {
    column.heading = element("th", element("button", column.name, element("small", column.unit || "\u00a0")));
    column.heading.scope = "col";
    column.heading.addEventListener("click", () => {
      direction = column === order ? -direction : column.key.includes("benefit") ? -1 : 1;
      order = column;
      draw();
    });
    section.querySelector("thead tr").append(column.heading);
  }
  byId("kind").append(...[...kinds.keys()].map((kind) => element("option", kind)));
  byId("buses").parentElement.hidden = !by.bus;
  byId("more").addEventListener("click", () => {
    length *= 3;
    draw();
  });
  filters.addEventListener("input", () => {
    length = PAGE_ROWS;
    draw();
  });
  filters.hidden = false;
  whenPointed(body, (event) => {
    const line = event.target.closest("tr");
    if (line) showTip(candidates, rows[line.sectionRowIndex], event);
  });
  draw();
}
