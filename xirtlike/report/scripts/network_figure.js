// The network for a paper: as wide as asked, as high as it needs to be, with every name free of all others.
// Its unit is the point.

const FIGURE = { text: 7, boxHeight: 10.5, padding: 2.5, gap: 4, margin: 6, between: 9, linkLength: 30 };
const POINTS_PER_MM = 72 / 25.4;

/** The connected parts of a network, the largest first. */
function connectedParts(nodes, edges) {
  const partOf = new Map(nodes.map((node) => [node, [node]]));
  for (const { source, target } of edges) {
    const [larger, smaller] = d3.sort([partOf.get(source), partOf.get(target)], (part) => -part.length);
    if (larger === smaller) continue;
    larger.push(...smaller);
    for (const node of smaller) partOf.set(node, larger);
  }
  const edgesOf = d3.group(edges, (edge) => partOf.get(edge.source));
  const parts = d3.sort(new Set(partOf.values()), (part) => -part.length);
  return parts.map((part) => ({ nodes: part, edges: edgesOf.get(part) ?? [] }));
}

/** Move each box, the best connected first, along a spiral to the nearest free place within `width`. */
function separateBoxes(nodes, width) {
  const reach = FIGURE.boxHeight + FIGURE.gap;
  const placedByBand = new Map();
  const isFree = (node, x, y) =>
    [-1, 0, 1]
      .flatMap((step) => placedByBand.get(Math.floor(y / reach) + step) ?? [])
      .every(
        (other) =>
          Math.abs(other.y - y) >= reach || Math.abs(other.x - x) >= (other.width + node.width) / 2 + FIGURE.gap,
      );
  for (const node of d3.sort(nodes, (node) => -node.partners)) {
    for (let step = 0; ; step += 1) {
      const radius = 2 * Math.sqrt(step);
      const x = Math.max(Math.min(node.x + radius * Math.cos(2.4 * step), width - node.width / 2), node.width / 2);
      const y = node.y + radius * Math.sin(2.4 * step);
      if (!isFree(node, x, y)) continue;
      Object.assign(node, { x, y });
      break;
    }
    const band = Math.floor(node.y / reach);
    placedByBand.set(band, [...(placedByBand.get(band) ?? []), node]);
  }
}

/** Lay out one part from (0, 0), no wider than `room`, and give it a `width` and a `height`. */
function layOutPart(part, room) {
  const { nodes, edges } = part;
  const ticks = layoutTicks(nodes.length);
  d3.forceSimulation(nodes)
    .alphaDecay(1 - 0.002 ** (1 / ticks))
    .force("link", d3.forceLink(edges).distance(FIGURE.linkLength))
    .force("charge", d3.forceManyBody().strength(-70))
    .force("collide", d3.forceCollide((node) => node.width / 2 + 2))
    .force("x", d3.forceX().strength(0.06))
    .force("y", d3.forceY().strength(0.12))
    .stop()
    .tick(ticks);
  const leftEdge = () => d3.min(nodes, (node) => node.x - node.width / 2);
  const rightEdge = () => d3.max(nodes, (node) => node.x + node.width / 2);
  const start = leftEdge();
  const squeeze = Math.min(1, room / (rightEdge() - start));
  for (const node of nodes) {
    node.x = squeeze * (node.x - start);
    node.y *= Math.max(1, 0.6 / squeeze); // what is lost in width is made up in height
  }
  separateBoxes(nodes, room);
  const [top, bottom] = d3.extent(nodes, (node) => node.y);
  moveNodes(nodes, -leftEdge(), FIGURE.boxHeight / 2 - top);
  Object.assign(part, { width: rightEdge(), height: bottom - top + FIGURE.boxHeight });
}

function moveNodes(nodes, x, y) {
  for (const node of nodes) {
    node.x += x;
    node.y += y;
  }
}

/** Put each part as high as it fits, and then as far left. Returns the lowest point. */
function packParts(parts, room) {
  const skyline = new Float64Array(Math.ceil(room + FIGURE.between) + 1); // the lowest point used, by x
  for (const part of parts) {
    const span = Math.min(Math.ceil(part.width + FIGURE.between), skyline.length);
    const topAt = (left) => d3.max(skyline.subarray(left, left + span));
    const left = d3.least(d3.range(0, skyline.length - span + 1, 3), topAt);
    const top = topAt(left);
    moveNodes(part.nodes, FIGURE.margin + left, FIGURE.margin + top);
    skyline.fill(top + part.height + FIGURE.between, left, left + span);
  }
  return FIGURE.margin + d3.max(skyline);
}

/** An SVG of the `nodes` and `edges` of the screen, which keep their places there. */
function networkFigure(screenNodes, screenEdges, { millimetres, cut, notes }) {
  const width = millimetres * POINTS_PER_MM;
  const boxOf = new Map();
  for (const node of screenNodes) {
    const text = node.protein.label;
    boxOf.set(node, { text, partners: node.partners, width: textWidth(text, FIGURE.text) + 2 * FIGURE.padding });
  }
  const nodes = [...boxOf.values()];
  const edges = screenEdges.map((edge) => ({ ...edge, source: boxOf.get(edge.source), target: boxOf.get(edge.target) }));
  const room = width - 2 * FIGURE.margin;
  const parts = connectedParts(nodes, edges);
  for (const part of parts) layOutPart(part, room);
  const bottom = packParts(parts, room);

  const svg = addSvg(document.createElement("div"), width, bottom, "Network of linked proteins");
  const scale = FIGURE.text / 12; // lines and legend are made for text of size 12
  const lines = add(svg, "g", { class: "edges", transform: `scale(${scale})` });
  const groups = lines.selectAll("g").data(edges).join("g");
  addLinkMarks(groups);
  const at = ({ x, y }) => [x, y].map((value) => Number((value / scale).toFixed(1)));
  placeLinks(groups, ({ source, target }) => ({
    path: `M${at(source)}L${at(target)}`,
    middle: d3.interpolate(at(source), at(target))(0.5),
  }));
  const boxes = add(svg, "g", { class: "nodes", "font-size": FIGURE.text, "text-anchor": "middle" });
  for (const node of nodes) drawNamedBox(add(boxes, "g"), node);

  const legend = add(svg, "g", { id: "legend", transform: `scale(${scale})` });
  const legendBottom = scale * drawLegend(legend, edges, cut, width / scale, bottom / scale);
  const height = addNotes(svg, notes, legendBottom, width, FIGURE.text - 1);
  svg.selectAll(".target, .halo").remove();
  const size = { width: `${millimetres}mm`, height: `${(height / POINTS_PER_MM).toFixed(2)}mm` };
  return setAttributes(svg, { ...size, viewBox: `0 0 ${width} ${height}` }).node();
}

function drawNamedBox(group, { text, x, y, width }) {
  const box = { x: x - width / 2, y: y - FIGURE.boxHeight / 2, width, height: FIGURE.boxHeight };
  add(group, "rect", { ...box, rx: 3, fill: "#EEF3F6", stroke: INK, "stroke-width": 0.4 });
  addText(group, text, { x, y: y + 0.35 * FIGURE.text });
}
