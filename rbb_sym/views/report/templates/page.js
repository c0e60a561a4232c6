// The table, the chosen design, and what links them to the chart. Names enter the page as text nodes only.

const PAGE_ROWS = 500;
const $ = (id) => document.getElementById(id);
const firstOf = (regions) => regions.map((region) => region.best ?? region.designs[0])[0];
const filled = data.regions.filter((region) => region.designs.length);
const state = { chosen: firstOf(filled), sortBy: 0, descending: false, rows: PAGE_ROWS };

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter(Boolean));
  return node;
}
const dot = (region) => element("span", { className: "dot", title: region.label, style: `background: ${region.colour}` });
const row = (cells) => element("tr", {}, cells.map((cell) => element("td", {}, cell)));
const regionsShown = () => ($("region").value === "all" ? filled : [filled[$("region").value]]);

const homes = data.designs.map(() => []);
for (const region of filled) for (const index of region.designs) homes[index].push(region);
const isBest = (index) => homes[index].some((region) => region.best === index);

// Each column of the table: its title, what it sorts by, and its cell.
const columns = [
  { title: "design", key: (i) => i, cell: (i) => [...homes[i].map(dot), `${i}${isBest(i) ? " (best)" : ""}`] },
  ...data.columns.map((title, j) => ({ title, key: (i) => data.designs[i].values[j], cell: (i) => data.designs[i].cells[j] })),
];
if (data.designs.some((design) => !design.certified)) {
  const key = (i) => data.designs[i].certified;
  columns.push({ title: "certified", key, cell: (i) => (key(i) ? "yes" : "no") });
}

function showChart() {
  const paths = $("mode").value === "paths";
  $("across").parentNode.hidden = $("up").parentNode.hidden = paths;
  const whole = $("region").value === "all";
  const regions = whole ? data.regions : regionsShown();
  const marks = drawChart({ regions, whole, paths, across: +$("across").value, up: +$("up").value, chosen: state.chosen });
  const keys = [...regions.map((region) => [dot(region), region.label]), ...marks];
  $("key").replaceChildren(...keys.map((key) => element("span", {}, key)));
}

function sortedDesigns() {
  const { key } = columns[state.sortBy];
  const indices = [...new Set(regionsShown().flatMap((region) => region.designs))];
  return indices.sort((a, b) => (key(a) - key(b)) * (state.descending ? -1 : 1));
}

function showTable() {
  const heads = columns.map(({ title }, place) => {
    const sorted = place === state.sortBy;
    const onclick = () => {
      Object.assign(state, { sortBy: place, descending: sorted && !state.descending });
      showTable();
      $("designs").querySelectorAll("button")[place].focus();
      $("designs").parentNode.scrollTop = 0;
    };
    const head = element("th", {}, element("button", { onclick }, title));
    if (sorted) head.setAttribute("aria-sort", state.descending ? "descending" : "ascending");
    return head;
  });
  const indices = sortedDesigns();
  const rows = indices.slice(0, state.rows).map((index) => {
    const line = Object.assign(row(columns.map(({ cell }) => cell(index))), { id: `design-${index}`, tabIndex: -1 });
    line.onclick = () => choose(index);
    line.onkeydown = (event) => {
      const next = { ArrowDown: line.nextSibling, ArrowUp: line.previousSibling }[event.key];
      if (!next) return;
      event.preventDefault();
      next.click();
      next.focus({ preventScroll: true });
    };
    return line;
  });
  $("designs").replaceChildren(element("thead", {}, element("tr", {}, heads)), element("tbody", {}, rows));
  (rows.find((line) => line.id === `design-${state.chosen}`) ?? rows[0]).tabIndex = 0;
  $(`design-${state.chosen}`)?.setAttribute("aria-current", "true");
  Object.assign($("more"), { hidden: rows.length === indices.length, textContent: `${indices.length - rows.length} more` });
}

function showDetail() {
  const index = state.chosen;
  const { values, cells, certified, hopes, sides, slacks, tradeOffs } = data.designs[index];
  const part = (title, rows) => (rows.length ? [element("h4", {}, title), element("table", {}, rows.map(row))] : []);
  const active = (text) => element("span", { className: "active" }, text);
  const variables = data.bounds.map(({ lower, upper, text }, k) => {
    const j = data.objectives + k;
    const share = upper > lower ? (values[j] - lower) / (upper - lower) : 0.5;
    const gauge = element("span", { className: "gauge" }, element("i", { style: `left: ${100 * share}%` }));
    return [data.columns[j], cells[j], gauge, sides[k] ? active(`${sides[k]} bound`) : text];
  });
  const margins = (j) => hopes.map((hope) => [hopes.length > 1 && dot(data.regions[hope.region]), hope.margins[j]]);
  const proof = data.objectives === 1 ? "" : certified ? " and efficient" : ", but not proved efficient";
  const digits = values.map((value, j) => `${data.columns[j]} = ${value}`).join("\n");
  $("detail").replaceChildren(
    element("h3", {}, `Design ${index}`, isBest(index) && (data.regions.length > 1 ? ", the best found in its region" : ", the best found")),
    element("p", {}, `Proved feasible${proof}.`),
    ...hopes.map((hope) => element("p", {}, dot(data.regions[hope.region]), hope.verdict)),
    ...part(
      hopes.length ? "Objectives, against the hope" : "Objectives",
      objectives.map((j) => [data.columns[j], cells[j], ...margins(j)]),
    ),
    ...(tradeOffs.length ? [element("h4", {}, "Trade-off (estimate)")] : []),
    ...tradeOffs.map((text) => element("p", {}, `${text}.`)),
    ...part("Variables, within their bounds", variables),
    ...part("Slack in the constraints", data.constraints.map((name, k) => [name, slacks[k] ?? active("active")])),
    element("details", {}, element("summary", {}, "All digits"), element("pre", {}, digits)),
  );
}

function choose(index) {
  $(`design-${state.chosen}`)?.removeAttribute("aria-current");
  state.chosen = index;
  if (!$(`design-${index}`)) {
    state.rows = sortedDesigns().indexOf(index) + PAGE_ROWS;
    showTable();
  }
  const [line, frame] = [$(`design-${index}`), $("designs").parentNode];
  line.setAttribute("aria-current", "true");
  // Scroll the table alone: scrollIntoView would move the page from under the reader.
  const top = line.offsetTop - frame.scrollTop;
  if (top < line.offsetHeight * 1.5 || top + line.offsetHeight > frame.clientHeight) {
    frame.scrollTop = line.offsetTop - frame.clientHeight / 2;
  }
  showChart();
  showDetail();
}

$("region").append(new Option("all", "all"), ...filled.map((region, place) => new Option(region.label, place)));
for (const id of ["across", "up"]) $(id).append(...data.columns.map((name, j) => new Option(name, j)));
[$("across").value, $("up").value] = data.objectives > 1 ? [0, 1] : [1, 0];
$("mode").value = data.objectives > 2 ? "paths" : "points";
$("mode").parentNode.hidden = data.objectives < 3;
for (const id of ["mode", "across", "up"]) $(id).onchange = showChart;
$("region").onchange = () => {
  showTable();
  choose(firstOf(regionsShown()));
};
$("more").onclick = () => {
  state.rows += PAGE_ROWS;
  showTable();
};
showTable();
choose(state.chosen);
$("chart").on("plotly_click", ({ points }) => choose(points[0].customdata));
