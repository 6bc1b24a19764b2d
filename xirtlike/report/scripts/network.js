// The network: a node per protein, and an edge per protein pair.

const NETWORK = { width: 640, height: 480, legend: 24, margin: 26, mostPairs: 2500, mostProteins: 2500 };

function layoutTicks(nodeCount) {
  return Math.round(Math.min(300, Math.max(60, 120_000 / (nodeCount + 1))));
}

/** Give each node an `x` and a `y`. D3's simulation starts from a fixed seed, so the layout repeats. */
function layOutNetwork(nodes, edges) {
  const ticks = layoutTicks(nodes.length);
  d3.forceSimulation(nodes)
    .alphaDecay(1 - 0.002 ** (1 / ticks))
    .force("link", d3.forceLink(edges).distance(26))
    .force("charge", d3.forceManyBody().strength(-55).theta(1.2))
    .force("x", d3.forceX().strength(0.07))
    .force("y", d3.forceY().strength(0.11))
    .stop()
    .tick(ticks);

  const { width, height, legend, margin } = NETWORK;
  const [left, right] = d3.extent(nodes, (node) => node.x);
  const [top, bottom] = d3.extent(nodes, (node) => node.y);
  const scale = Math.min(
    3,
    (width - 3 * margin) / (right - left),
    (height - legend - 2 * margin) / (bottom - top),
  );
  for (const node of nodes) {
    node.x = width / 2 + scale * (node.x - (left + right) / 2);
    node.y = (height - legend) / 2 + scale * (node.y - (top + bottom) / 2);
  }
}

class NetworkView {
  constructor(panel, { onProtein, onPair }) {
    const { width, height } = NETWORK;
    this.panel = panel;
    this.onProtein = onProtein;
    this.onPair = onPair;
    this.svg = addSvg(panel.querySelector(".drawing"), width, height, "Network of linked proteins");
    this.edgeLayer = add(this.svg, "g", { class: "edges" });
    this.nodeLayer = add(this.svg, "g", { class: "nodes" });
    this.labelLayer = add(this.svg, "g", {
      "font-size": 11,
      "text-anchor": "middle",
      "pointer-events": "none",
    });
    this.legendLayer = add(this.svg, "g");
    this.nodes = [];
    this.opened = null;
    this.resetZoom = addZoom(
      panel,
      this.svg,
      [
        [0, 0],
        [width, height],
      ],
      30,
      () => this.place(),
    );
    panel.querySelector(".save").addEventListener("click", () => this.save());
  }

  save() {
    const input = this.panel.querySelector("#figure-width");
    const asked = input.valueAsNumber || Number(input.defaultValue);
    input.value = Math.min(Math.max(asked, input.min), input.max);
    const key = "A box is a protein, or with +n a group that the peptides do not tell apart; a line is a protein pair.";
    const statuses = "Kept, gained and lost compare rescoring with the search score alone.";
    const isRescored = this.edges.some((edge) => edge.status !== "accepted");
    const note = this.panel.querySelector(".note-on-view").textContent;
    const notes = [[note, key, isRescored ? statuses : ""].join(" "), ...runCautions()];
    const options = { millimetres: input.valueAsNumber, cut: this.cut, notes };
    downloadSvg("network", networkFigure(this.nodes, this.edges, options));
  }

  /** Draw `pairs`, and `others`: proteins that are shown even without a partner. */
  show(pairs, others, { cut, words }) {
    const drawnPairs = pairs.slice(0, NETWORK.mostPairs);
    const paired = new Set(drawnPairs.flatMap((pair) => [pair.protein1, pair.protein2]));
    const lone = others.filter((protein) => !paired.has(protein));
    const drawnLone = lone.slice(0, Math.max(NETWORK.mostProteins - paired.size, 0));
    const nodeOf = new Map([...paired, ...drawnLone].map((protein) => [protein, { protein, partners: 0 }]));
    const edges = drawnPairs.map((pair) => ({
      pair,
      status: pair.status,
      source: nodeOf.get(pair.protein1),
      target: nodeOf.get(pair.protein2),
    }));
    for (const edge of edges) {
      edge.source.partners += 1;
      edge.target.partners += 1;
    }
    const size = Math.min(Math.max(50 / Math.sqrt(nodeOf.size), 2), 7);
    for (const node of nodeOf.values()) {
      node.radius = size + 0.7 * Math.sqrt(node.partners);
      node.isFound = words.some((word) => node.protein.searchText.includes(word));
    }
    this.nodes = d3.sort(
      nodeOf.values(),
      (node) => !node.isFound,
      (node) => -node.partners,
    );
    this.edges = edges;
    this.cut = cut;
    layOutNetwork(this.nodes, edges);

    this.drawEdges(edges);
    this.drawNodes();
    drawLegend(this.legendLayer, edges, cut, NETWORK.width, NETWORK.height - NETWORK.legend);
    this.resetZoom();

    let note = `${counted(nodeOf.size, "protein")}, ${counted(edges.length, "pair")}.`;
    if (drawnPairs.length < pairs.length || drawnLone.length < lone.length) {
      note += " Only the best are drawn; search or lower the q-value to see others.";
    }
    this.panel.querySelector(".note-on-view").textContent = note;
  }

  /** Highlight the opened protein or pair. */
  mark(opened) {
    this.opened = opened;
    highlight(this.edgeLayer.selectChildren(), (edge) => edge.pair === opened);
    highlight(this.nodeLayer.selectChildren(), (node) => this.isOpened(node));
    this.place();
  }

  isOpened({ protein }) {
    return [this.opened, this.opened?.protein1, this.opened?.protein2].includes(protein);
  }

  drawEdges(edges) {
    this.edgeLayer.selectChildren().remove();
    const gainedOnTop = d3.sort(edges, (edge) => edge.status === "gained");
    const groups = this.edgeLayer.selectAll("g").data(gainedOnTop).join("g");
    addLinkMarks(groups, edges.length > 200 ? 0.65 : 1);
    // The table beside the network is the keyboard's way to a pair.
    groups.on("click", (_, edge) => this.onPair(edge.pair));
    groups.append("title").text(({ pair }) => `${describePair(pair)}: ${describeStatus(pair)}`);
  }

  drawNodes() {
    this.nodeLayer.selectChildren().remove();
    const groups = this.nodeLayer.selectAll("g").data(this.nodes).join("g").attr("class", "mark protein");
    const radius = (node) => node.radius;
    add(groups, "circle", { class: "halo", r: (node) => node.radius + 5, fill: HALO, display: "none" });
    add(groups, "circle", {
      class: "target",
      r: radius,
      fill: "none",
      stroke: "transparent",
      "stroke-width": 8,
    });
    add(groups, "circle", {
      r: radius,
      fill: (node) => (node.isFound ? INK : "#DCE6ED"),
      stroke: INK,
      "stroke-width": 0.8,
    });
    makePickable(
      groups,
      (node) => `${node.protein.label}, ${counted(node.partners, "partner")} (${node.protein.fullName})`,
      (node) => this.onProtein(node.protein),
    );
  }

  /** Zooming spreads the nodes but keeps their size, which makes room for more labels. */
  place() {
    const transform = d3.zoomTransform(this.svg.node());
    const at = (node) => transform.apply([node.x, node.y]).map((value) => Number(value.toFixed(1)));
    placeLinks(this.edgeLayer.selectChildren(), ({ source, target }) => ({
      path: `M${at(source)}L${at(target)}`,
      middle: at({ x: (source.x + target.x) / 2, y: (source.y + target.y) / 2 }),
    }));
    this.nodeLayer.selectChildren().attr("transform", (node) => `translate(${at(node)})`);

    const labelOf = (node) => {
      const [x, y] = at(node);
      return { node, text: node.protein.label, x, y: y - node.radius - 3 };
    };
    const labels = this.nodes
      .map(labelOf)
      .filter(({ x, y }) => x > 0 && x < NETWORK.width && y > 0 && y < NETWORK.height);
    // What is open is always named; the lower protein of a pair from below.
    const opened = d3.sort(
      labels.filter((label) => this.isOpened(label.node)),
      (label) => label.y,
    );
    if (opened[1]) opened[1].y += 2 * opened[1].node.radius + 15;
    const gap = Math.min(1 + labels.length / 25, 14); // a crowded network would vanish under its labels
    const fitting = withoutOverlaps([...opened, ...labels], ({ text, x, y }) => {
      const reach = (11 * CHARACTER_WIDTH * text.length) / 2 + gap;
      return { left: x - reach, right: x + reach, top: y - 10 - gap, bottom: y + gap };
    });
    const shown = d3.union(opened, fitting);
    const texts = this.labelLayer.selectAll("text").data(shown).join("text");
    setAttributes(texts, {
      x: (label) => label.x,
      y: (label) => label.y,
      stroke: "white",
      "stroke-width": 2.5,
      "paint-order": "stroke",
    }).text((label) => label.text);
  }
}
