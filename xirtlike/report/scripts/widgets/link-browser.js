// The links of a comparison, and the chromatograms of the chosen one. See report/comparison/chromatograms.py.
(() => {
  const widget = document.getElementById("link-browser");
  const content = JSON.parse(widget.querySelector("script").textContent);
  const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
  const conditions = [...new Set(content.samples.map(([, condition]) => condition))];
  const WIDTH = 300;
  const HEIGHT = 150;
  const BASE = HEIGHT - 22;
  const TOP = 38;

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function draw(parent, tag, attributes, text = "") {
    const shape = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    shape.textContent = text;
    return shape;
  }

  function drawTrace(parent, run, [centre, height, packed, peak], tallest) {
    const colour = COLOURS[conditions.indexOf(run.condition) % COLOURS.length];
    const svg = draw(parent, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "font-size": 12 });
    const x = (minutes) => 4 + ((WIDTH - 8) * (minutes - centre + run.reach)) / (2 * run.reach);
    let outcome = "no peak taken";
    if (peak) {
      const [start, end, area, isTransferred] = peak;
      const band = { x: x(start), y: TOP, width: x(end) - x(start), height: BASE - TOP };
      draw(svg, "rect", { ...band, fill: colour, opacity: 0.14 });
      outcome = `${isTransferred ? "transferred" : "identified"}, area ${area.toExponential(2)}`;
    }
    const levels = [...atob(packed)].map((character) => character.charCodeAt(0) / 255);
    const points = levels.map((level, step) => [
      4 + ((WIDTH - 8) * step) / (levels.length - 1),
      BASE - ((BASE - TOP) * level * height) / tallest,
    ]);
    draw(svg, "polyline", { points: points.join(" "), fill: "none", stroke: colour, "stroke-width": 1.6 });
    for (let minute = Math.ceil(centre - run.reach + 0.15); minute < centre + run.reach - 0.15; minute++) {
      draw(svg, "text", { x: x(minute), y: HEIGHT - 7, "text-anchor": "middle", fill: "#59616e" }, minute);
    }
    const name = run.run.length > 40 ? `${run.run.slice(0, 18)}…${run.run.slice(-21)}` : run.run;
    draw(svg, "text", { x: 4, y: 14, "font-weight": "bold", fill: "#1d2430" }, name);
    draw(svg, "text", { x: 4, y: 29, fill: "#59616e" }, `${run.condition}: ${outcome}`);
    svg.setAttribute("aria-label", `${run.run}: ${outcome}`);
  }

  function show(row) {
    table.mark(row);
    panel.replaceChildren();
    add(panel, "h3", { textContent: row.Link });
    const counts = content.samples.map(([sample], place) => `${sample} ${content.spectra[row.link][place]}`);
    add(panel, "p", { className: "muted", textContent: `Spectra: ${counts.join(", ")}.` });
    if (!content.runs.length) return;
    const ion = content.ions[row.link];
    if (!ion) {
      add(panel, "p", { textContent: "This page holds no chromatogram of it; precursors.csv has any peaks." });
      return;
    }
    const caption = `${ion.name}: its envelope over minutes, on one scale and not normalised. The band was integrated.`;
    add(panel, "p", { className: "muted", textContent: caption });
    const grid = add(panel, "div", { className: "chromatograms" });
    grid.style.cssText = "display: grid; grid-template-columns: repeat(auto-fill, minmax(260px, 1fr)); gap: 8px 16px";
    const tallest = Math.max(...ion.traces.map(([, height]) => height)) || 1;
    content.runs.forEach((run, place) => drawTrace(grid, run, ion.traces[place], tallest));
  }

  const rows = unpackRows(content.table);
  const table = searchableTable(widget, content.table.slice(1), rows, { pageSize: 10, onPick: show });
  const panel = add(widget, "div", { className: "panel" });
  show(rows[0]);
})();
