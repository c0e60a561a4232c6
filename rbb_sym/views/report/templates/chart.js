// The chart: any two columns as points, or all objectives as value paths.

const data = JSON.parse(document.getElementById("data").textContent);
const objectives = [...Array(data.objectives).keys()];
const INK = "#1f2630";

// Plotly reads its labels as HTML, and what stands between dollar signs as LaTeX.
const literal = (text) => text.replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const label = (column) => literal(data.columns[column].replace(/^(.{37}).{4,}$/u, "$1..."));
const valuesOf = (indices) => indices.map((index) => data.designs[index].values);
const hint = (index) =>
  [`design ${index}`, ...objectives.map((j) => `${label(j)}: ${data.designs[index].cells[j]}`)].join("<br>");
const scenery = (more) => ({ hoverinfo: "skip", ...more });

function pointChart({ regions, whole, across, up, chosen }) {
  const at = (rows) => ({ x: rows.map((row) => row[across]), y: rows.map((row) => row[up]), mode: "markers" });
  const ring = (indices, marker) => scenery({ ...at(valuesOf(indices)), marker: { color: INK, ...marker } });
  const context = whole && across < data.objectives && up < data.objectives;
  const traces = context ? [scenery({ ...at(data.sketch), marker: { color: data.faint, size: 4 } })] : [];
  for (const { designs, colour, reference, best } of regions) {
    const bests = best === null ? [] : [best];
    if (context && reference) {
      const line = { color: colour, width: 1, dash: "dash" };
      traces.push(scenery({ ...at([reference, ...valuesOf(bests)]), mode: "lines", line }));
      traces.push(scenery({ ...at([reference]), marker: { color: colour, size: 14, symbol: "star" } }));
    }
    const symbol = designs.map((index) => (data.designs[index].certified ? "circle" : "x"));
    const marker = { color: colour, size: 8, symbol };
    traces.push({ ...at(valuesOf(designs)), marker, customdata: designs, hovertext: designs.map(hint) });
    traces.push(ring(bests, { size: 15, symbol: "circle-open" }));
  }
  const marker = { size: 13, color: "#ffd23f", symbol: "diamond", line: { color: INK, width: 1.5 } };
  traces.push({ ...ring([chosen], marker), name: "chosen" });
  const axis = (column) => ({ title: { text: label(column) }, gridcolor: "#eceff2", exponentformat: "e" });
  const marks = [
    "◆ chosen",
    regions.some((region) => region.best !== null) && "○ best",
    context && regions.some((region) => region.reference) && "★ reference point",
    data.designs.some((design) => !design.certified) && "✕ not proved efficient",
  ];
  return { traces, xaxis: axis(across), yaxis: axis(up), context, marks };
}

function pathChart({ regions, whole, chosen }) {
  const hopes = (region) => (whole && region.reference ? [region.reference] : []);
  const sketch = whole ? data.sketch.filter((_, i) => i % Math.ceil(data.sketch.length / 200) === 0) : [];
  const shown = [...sketch, ...regions.flatMap((region) => [...valuesOf(region.designs), ...hopes(region)])];
  const ends = (pick) => objectives.map((j) => shown.map((row) => row[j]).reduce((a, b) => pick(a, b)));
  const [lows, highs] = [ends(Math.min), ends(Math.max)];
  const height = (row, j) => (highs[j] > lows[j] ? (row[j] - lows[j]) / (highs[j] - lows[j]) : 0.5);
  // One trace holds many paths, with a null after each.
  const along = (items, value) => items.flatMap((item) => [...objectives.map((j) => value(item, j)), null]);
  const at = (rows) => ({ x: along(rows, (_, j) => j), y: along(rows, height), mode: "lines" });
  const traces = [scenery({ ...at(sketch), line: { color: data.faint, width: 0.5 }, opacity: 0.4 })];
  for (const region of regions) {
    const { designs, colour } = region;
    traces.push({
      ...at(valuesOf(designs)),
      mode: "lines+markers",
      line: { color: colour, width: 1 },
      marker: { size: 5 },
      opacity: 0.6,
      customdata: along(designs, (index) => index),
      hovertext: along(designs.map(hint), (text) => text),
    });
    traces.push(scenery({ ...at(hopes(region)), line: { color: colour, width: 2, dash: "dash" } }));
  }
  traces.push(scenery({ ...at(valuesOf([chosen])), line: { color: INK, width: 2.5 }, name: "chosen" }));
  const lettered = (value, j) => (Math.abs(value) < data.negligible * (highs[j] - lows[j]) ? 0 : +value.toPrecision(5));
  const tag = (y) => (value, x) => ({ x, y, text: `${lettered(value, x)}`, showarrow: false, bgcolor: "white", font: { size: 11 } });
  return {
    traces,
    xaxis: { tickvals: objectives, ticktext: objectives.map(label), range: [-0.4, data.objectives - 0.6], gridcolor: "#c8ced6" },
    yaxis: { visible: false, range: [-0.1, 1.1] },
    annotations: [...lows.map(tag(-0.06)), ...highs.map(tag(1.06))],
    context: whole,
    marks: ["━ chosen", regions.some((region) => hopes(region).length) && "╍ reference point"],
  };
}

// Draws the view, and gives the entries of its key.
function drawChart(view) {
  const { traces, xaxis, yaxis, annotations, context, marks } = (view.paths ? pathChart : pointChart)(view);
  const plain = { zeroline: false, automargin: true };
  const layout = {
    xaxis: { ...plain, ...xaxis },
    yaxis: { ...plain, ...yaxis },
    annotations,
    showlegend: false,
    hovermode: "closest",
    // On a touch screen, a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    margin: { t: 30, r: 10, b: 40, l: 10 },
    font: { family: getComputedStyle(document.body).fontFamily, color: INK },
    // The reader's zoom outlasts the choice of a design, but not a change of view.
    uirevision: JSON.stringify([view.paths, view.across, view.up, view.regions.map((region) => region.label)]),
  };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]] };
  Plotly.react("chart", traces.map((trace) => ({ type: "scatter", hoverinfo: "text", ...trace })), layout, config);
  return [...marks, context && data.sketch.length && "grey: sketch of the front"].filter(Boolean);
}
