// What the drawings share. Looks are SVG attributes, not CSS, so that a saved file keeps them.

const INK = "#1D2430";
const MUTED = "#59616E";
const RULE = "#D9DDE3";
const BLUE = "#0072B2";
const VERMILION = "#D55E00";
const HALO = "#F0E442";
const FONT = "Arial, 'Liberation Sans', Helvetica, sans-serif";
const CHARACTER_WIDTH = 0.6; // of the font size; measuring each label would be too slow
const ZOOM_STEP = 1.6;
const PAN_STEP = 60;

// Each status differs in shape as well as in colour: a gained link carries a diamond.
const STATUS_LOOKS = {
  accepted: { colour: "#5B87A6", width: 1.2, dashes: null },
  kept: { colour: "#5B87A6", width: 1.2, dashes: null },
  gained: { colour: VERMILION, width: 2.2, dashes: null },
  lost: { colour: INK, width: 1.4, dashes: "5 3" },
  rejected: { colour: "#A3A9B2", width: 1.2, dashes: "5 3" },
};
const DIAMOND = d3.symbol(d3.symbolDiamond, 34)();

/** Set several attributes of a D3 selection. */
function setAttributes(selection, attributes) {
  for (const [name, value] of Object.entries(attributes)) selection.attr(name, value);
  return selection;
}

function add(parent, tag, attributes = {}) {
  return setAttributes(parent.append(tag), attributes);
}

function addText(parent, text, attributes) {
  return add(parent, "text", attributes).text(text);
}

/** An empty SVG on white, which scales with its container. */
function addSvg(container, width, height, label) {
  const svg = add(d3.select(container), "svg", {
    viewBox: `0 0 ${width} ${height}`,
    role: "group",
    "aria-label": label,
    "font-family": FONT,
    "font-size": 12,
    fill: INK,
  });
  add(svg, "rect", { width: "100%", height: "100%", fill: "white" });
  return svg;
}

function shortened(text, characters) {
  return text.length <= characters ? text : `${text.slice(0, Math.max(characters - 1, 1))}…`;
}

function formatPercent(share) {
  if (share === null || share === undefined) return MISSING;
  return `${Number((100 * share).toPrecision(2))}%`;
}

/** Of boxes in order of importance, those that overlap no earlier one. */
function withoutOverlaps(items, boxOf) {
  const taken = [];
  return items.filter((item) => {
    const box = boxOf(item);
    const collides = (other) =>
      box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom;
    if (taken.some(collides)) return false;
    taken.push(box);
    return true;
  });
}

/**
 * Give each link of `groups` a line in the look of its status, and a wider unseen one that is easy to hit.
 * `placeLinks` then gives them their shape.
 */
function addLinkMarks(groups, widthFactor = 1) {
  groups.attr("class", (item) => `mark ${item.status}`).attr("fill", "none");
  groups.classed("unsettled", (item) => item.unsettled);
  add(groups, "path", { class: "halo", stroke: HALO, "stroke-width": 8, display: "none" });
  add(groups, "path", { class: "target", stroke: "transparent", "stroke-width": 8 });
  add(groups, "path", {
    stroke: (item) => STATUS_LOOKS[item.status].colour,
    "stroke-width": (item) => STATUS_LOOKS[item.status].width * (item.unsettled ? 1 : widthFactor),
    "stroke-dasharray": (item) => (item.unsettled ? "2 2.5" : STATUS_LOOKS[item.status].dashes),
  });
  const gained = groups.filter((item) => item.status === "gained");
  add(gained, "path", {
    class: "diamond",
    d: DIAMOND,
    fill: VERMILION,
    stroke: "white",
    "stroke-width": 0.6,
  });
  const twoCopies = groups.filter((item) => item.two_copies);
  add(twoCopies, "circle", { class: "ring", r: 6, stroke: INK, "stroke-width": 1.2 });
}

/** `shapeOf(link)` gives its `path`, and the `middle` of it as [x, y]. */
function placeLinks(groups, shapeOf) {
  groups.each(function (item) {
    const { path, middle } = shapeOf(item);
    const group = d3.select(this);
    group.selectAll("path:not(.diamond)").attr("d", path);
    group.selectAll(".diamond, .ring").attr("transform", `translate(${middle})`);
  });
}

function highlight(groups, isChosen) {
  groups.select(".halo").attr("display", (item) => (isChosen(item) ? null : "none"));
}

/** The statuses and marks among `items`, and the cut, from `top` down. Returns the bottom. */
function drawLegend(layer, items, cut, width, top) {
  layer.selectChildren().remove();
  const entries = Object.keys(STATUS_LOOKS).map((status) => ({
    status,
    name: status,
    count: items.filter((item) => item.status === status).length,
  }));
  for (const [mark, name] of Object.entries({ two_copies: "two copies", unsettled: "site not settled" })) {
    entries.push({ status: "accepted", [mark]: true, name, count: items.filter((item) => item[mark]).length });
  }
  const shown = entries.filter((entry) => entry.count);
  for (const entry of shown) entry.text = `${entry.name} (${formatCount(entry.count)})`;
  const last = { text: `q-value ≤ ${formatPercent(cut)}` };
  let [left, middle] = [12, top + 12];
  for (const entry of [...shown, last]) {
    entry.indent = entry === last ? 0 : 34;
    const own = entry.indent + textWidth(entry.text, 12) + 14;
    if (left + own > width + 8) [left, middle] = [12, middle + 18];
    Object.assign(entry, { left, middle });
    left += own;
  }

  add(layer, "rect", { y: top, width, height: middle + 12 - top, fill: "white" });
  const samples = layer.selectAll("g").data(shown).join("g");
  addLinkMarks(samples);
  samples.attr("class", null);
  placeLinks(samples, ({ left, middle }) => ({ path: `M${left},${middle}h28`, middle: [left + 14, middle] }));
  for (const entry of [...shown, last]) {
    addText(layer, entry.text, { x: entry.left + entry.indent, y: entry.middle + 4 });
  }
  return middle + 12;
}

/**
 * Make `marks` one stop of the Tab key, among which the arrows step. A click, Enter or Space picks one.
 */
function makePickable(marks, describe, onPick) {
  const elements = marks.nodes();
  marks
    .attr("role", "button")
    .attr("aria-label", describe)
    .attr("tabindex", (_, place) => (place === 0 ? 0 : -1))
    .on("click", (_, item) => onPick(item))
    .on("keydown", function (event, item) {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      if (step) {
        const next = elements.at((elements.indexOf(this) + step) % elements.length);
        this.setAttribute("tabindex", -1);
        next.setAttribute("tabindex", 0);
        next.focus();
      } else if (event.key === "Enter" || event.key === " ") {
        onPick(item);
      } else {
        return;
      }
      event.preventDefault();
      event.stopPropagation();
    });
  marks.append("title").text(describe);
}

/**
 * Zoom `svg` by mouse, by keys and by the buttons of its `panel`, within `extent`: [[left, top], [right,
 * bottom]]. `onZoom` gets D3's transform. Returns a function that zooms out fully.
 */
function addZoom(panel, svg, extent, mostZoom, onZoom) {
  const zoom = d3
    .zoom()
    .scaleExtent([1, mostZoom])
    .extent(extent)
    .translateExtent(extent)
    .clickDistance(4)
    // The wheel alone scrolls the page, which is mostly drawings. A pinch arrives with Ctrl set.
    .filter((event) => (event.type === "wheel" ? event.ctrlKey || event.metaKey : !event.button))
    .wheelDelta((event) => Math.min(Math.max(-0.02 * event.deltaY, -0.5), 0.5))
    .on("zoom", (event) => onZoom(event.transform));
  const scaleBy = (factor) => svg.call(zoom.scaleBy, factor);
  const reset = () => svg.call(zoom.transform, d3.zoomIdentity);
  const pan = (x, y) => {
    const step = PAN_STEP / d3.zoomTransform(svg.node()).k;
    svg.call(zoom.translateBy, x * step, y * step);
  };
  const keys = {
    "+": () => scaleBy(ZOOM_STEP),
    "=": () => scaleBy(ZOOM_STEP),
    "-": () => scaleBy(1 / ZOOM_STEP),
    0: reset,
    ArrowLeft: () => pan(1, 0),
    ArrowRight: () => pan(-1, 0),
    ArrowUp: () => pan(0, 1),
    ArrowDown: () => pan(0, -1),
  };
  svg.attr("tabindex", 0).call(zoom);
  svg.on("keydown", (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  panel.querySelector(".zoom-in").addEventListener("click", keys["+"]);
  panel.querySelector(".zoom-out").addEventListener("click", keys["-"]);
  panel.querySelector(".zoom-reset").addEventListener("click", reset);
  return reset;
}
