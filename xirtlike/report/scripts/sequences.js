// Proteins as bars, with each link drawn at its residues.

const SEQUENCES = { width: 1080, margin: 30, bar: 16, gap: 34, arcs: 150, between: 190, mostPartners: 8 };

/** How many residues to draw. Without a FASTA file, this is the last residue seen. */
function drawnLength(protein) {
  const sites = protein.links.flatMap((link) => [
    link.protein1 === protein ? link.site1 : null,
    link.protein2 === protein ? link.site2 : null,
  ]);
  return Math.max(protein.length ?? protein.last_residue ?? 1, d3.max(sites) ?? 1);
}

/** A bar for `protein` on top, and for its `partners` side by side below, all on one scale. */
function layOutBars(protein, partners, top) {
  const { width, margin, gap, between } = SEQUENCES;
  const rows = [[protein], partners].filter((row) => row.length);
  const room = (row) => width - 2 * margin - gap * (row.length - 1);
  // Many partners would shrink the opened protein to a stub, so they get a scale of their own.
  const scales = rows.map((row) => room(row) / d3.sum(row, drawnLength));
  if (partners.length === 1) scales.fill(d3.min(scales));

  const bars = new Map();
  rows.forEach((row, level) => {
    let left = margin + (room(row) - scales[level] * d3.sum(row, drawnLength)) / 2;
    for (const member of row) {
      const length = drawnLength(member);
      const right = left + scales[level] * length;
      const x = d3.scaleLinear([0.5, length + 0.5], [left, right]);
      bars.set(member, { protein: member, length, x, y: top + level * between, isUpper: level === 0 });
      left = right + gap;
    }
  });
  return bars;
}

class SequenceView {
  constructor(panel, { onProtein, onLink }) {
    this.panel = panel;
    this.onProtein = onProtein;
    this.onLink = onLink;
    this.svg = addSvg(panel.querySelector(".drawing"), SEQUENCES.width, 1, "Links along the sequences");
    this.linkLayer = add(this.svg, "g", { class: "links" });
    this.barLayer = add(this.svg, "g", { class: "bars" });
    this.siteLayer = add(this.svg, "g", { "font-weight": "bold", "text-anchor": "middle" });
    this.legendLayer = add(this.svg, "g");
    this.bars = new Map();
    this.chosen = null;
    this.resetZoom = addZoom(
      panel,
      this.svg,
      [
        [0, 0],
        [SEQUENCES.width, 1],
      ],
      60,
      () => this.place(),
    );
    addSaving(panel, this.svg, () => `links_${this.title}`, { withCautions: true });
  }

  /** Draw `protein` with its `links`. `partner`, if given, is drawn even if no link reaches it.
   * `doubted` holds the partners whose protein pair does not pass. */
  show(title, protein, partner, links, { cut, doubted, remark }) {
    this.doubted = doubted;
    this.title = title;
    const otherEnd = (link) => (link.protein1 === protein ? link.protein2 : link.protein1);
    const placed = links.filter((link) => link.site1 !== null && link.site2 !== null);
    const linksByPartner = d3.group(placed, otherEnd);
    this.hasArcs = linksByPartner.delete(protein);
    const allPartners = d3.sort(linksByPartner.keys(), (other) => -linksByPartner.get(other).length);
    const partners = partner ? [partner] : allPartners.slice(0, SEQUENCES.mostPartners);

    const top = this.hasArcs ? SEQUENCES.arcs + 40 : 50;
    const height = top + (partners.length ? SEQUENCES.between : 0) + 84;
    this.svg.attr("viewBox", `0 0 ${SEQUENCES.width} ${height}`);
    this.bars = layOutBars(protein, partners, top);
    const drawn = placed.filter((link) => this.bars.has(otherEnd(link)));
    this.drawLinks(drawn);
    drawLegend(this.legendLayer, drawn, cut, SEQUENCES.width, height - 24);
    this.resetZoom();

    const notes = remark ? [remark] : [];
    if ([...this.bars.keys()].some((member) => member.length === null)) {
      notes.push("Without a protein's sequence (--fasta), its bar ends at the last residue that any match covers.");
    }
    if (partners.some((other) => doubted.has(other))) {
      notes.push("A dashed bar is no accepted partner: these links pass, but the protein pair does not.");
    }
    if (drawn.some((link) => link.unsettled)) {
      notes.push("A dotted link has a site that the fragments do not settle; the residues that remain possible are shaded.");
    }
    if (allPartners.length > partners.length) {
      notes.push(`These are the ${partners.length} of ${allPartners.length} partners with most links.`);
    }
    if (drawn.some((link) => link.two_copies)) {
      notes.push("A ringed link has peptides that overlap in the sequence, so it joins two copies of the protein.");
    }
    if (placed.length < links.length) {
      notes.push(`The input gives no position for ${counted(links.length - placed.length, "link")}.`);
    }
    this.panel.querySelector("h3").textContent = title;
    this.panel.querySelector(".note-on-view").textContent = notes.join(" ");
  }

  mark(link) {
    this.chosen = link;
    highlight(this.linkLayer.selectChildren(), (other) => other === link);
    this.place();
  }

  drawLinks(links) {
    this.linkLayer.selectChildren().remove();
    const leftToRight = d3.sort(
      links,
      (link) => link.status === "gained",
      (link) => Math.min(link.site1, link.site2),
    );
    const groups = this.linkLayer.selectAll("g").data(leftToRight).join("g");
    addLinkMarks(groups, links.length > 30 ? 0.6 : 1);
    makePickable(groups, (link) => `${describeLink(link)}: ${describeStatus(link)}`, this.onLink);
  }

  place() {
    const transform = d3.zoomTransform(this.svg.node());
    const at = (protein, site) => {
      const bar = this.bars.get(protein);
      return { x: Number(transform.applyX(bar.x(site)).toFixed(1)), bar, site };
    };
    const ends = (link) => [1, 2].map((side) => ({ ...at(link[`protein${side}`], link[`site${side}`]), side }));
    const groups = this.linkLayer.selectChildren();
    placeLinks(groups, (link) => linkShape(...ends(link)));

    this.barLayer.selectChildren().remove();
    for (const bar of this.bars.values()) this.drawBar(bar, transform);
    for (const link of groups.data()) {
      for (const { x, bar, site, side } of ends(link)) {
        const colour = STATUS_LOOKS[link.status].colour;
        if (!link[`unsettled${side}`]) {
          add(this.barLayer, "path", { d: `M${x},${bar.y}v${SEQUENCES.bar}`, stroke: colour });
          continue;
        }
        const [first, last] = d3.extent([site, ...candidatesOf(link, side)]);
        const [left, right] = [first - 0.5, last + 0.5].map((edge) => at(bar.protein, edge).x);
        const box = { x: left, y: bar.y, width: right - left, height: SEQUENCES.bar };
        add(this.barLayer, "rect", { ...box, class: "candidates", fill: colour, "fill-opacity": 0.25 });
      }
    }

    this.siteLayer.selectChildren().remove();
    if (!groups.data().includes(this.chosen)) return;
    for (const { x, bar, site, side } of ends(this.chosen)) {
      const text = this.chosen[`unsettled${side}`] ? `${site}?` : String(site);
      const width = textWidth(text, 12) + 3;
      add(this.siteLayer, "rect", { x: x - width / 2, y: bar.y + 2, width, height: 12, rx: 2, fill: "white" });
      addText(this.siteLayer, text, { x, y: bar.y + 12 });
    }
  }

  drawBar(bar, transform) {
    const [left, right] = bar.x.range().map((x) => transform.applyX(x));
    const visible = [Math.max(left, 0), Math.min(right, SEQUENCES.width)];
    const visibleWidth = visible[1] - visible[0];
    if (visibleWidth <= 0) return;
    const group = add(this.barLayer, "g");
    const box = { x: visible[0], y: bar.y, width: visibleWidth, height: SEQUENCES.bar };
    add(group, "rect", { ...box, class: "mark", rx: 3, fill: "#E8EDF1", stroke: INK, "stroke-width": 0.8 })
      .attr("stroke-dasharray", this.doubted.has(bar.protein) ? "4 3" : null)
      .on("click", () => this.onProtein(bar.protein))
      .append("title")
      .text(bar.protein.fullName);

    const residues = d3.scaleLinear(
      visible.map((x) => bar.x.invert(transform.invertX(x))),
      visible,
    );
    const ticks = residues.ticks(visibleWidth / 80).filter(Number.isInteger);
    const below = bar.y + SEQUENCES.bar;
    const isAbove = bar.isUpper && !this.hasArcs; // the side that no link crosses
    const axis = (isAbove ? d3.axisTop : d3.axisBottom)(residues)
      .tickValues(ticks)
      .tickFormat(String)
      .tickSize(3);
    add(group, "g", {
      transform: `translate(0,${isAbove ? bar.y : below})`,
      color: MUTED,
      "pointer-events": "none",
    })
      .call(axis)
      .select(".domain")
      .remove();

    const characters = (visibleWidth + SEQUENCES.gap - 4) / (13 * CHARACTER_WIDTH);
    addText(group, shortened(bar.protein.label, Math.floor(characters)), {
      x: d3.mean(visible),
      y: bar.isUpper && this.bars.size > 1 ? 20 : below + 32,
      "font-size": 13,
      "font-weight": "bold",
      "text-anchor": "middle",
    });
  }
}

/** A line between two bars, an arc over one, or a loop where a residue is linked to its own copy. */
function linkShape(first, second) {
  if (first.bar !== second.bar) {
    const [upper, lower] = first.bar.isUpper ? [first, second] : [second, first];
    const source = [upper.x, upper.bar.y + SEQUENCES.bar];
    const target = [lower.x, lower.bar.y];
    // Lines crowd halfway, so a link's diamond sits nearer to one end.
    return { path: `M${source}L${target}`, middle: d3.interpolate(source, target)(0.8) };
  }
  const y = first.bar.y;
  const share = Math.abs(first.site - second.site) / first.bar.length;
  const rise = 16 + (SEQUENCES.arcs - 16) * Math.sqrt(share);
  const spread = first.site === second.site ? 14 : 0;
  const handle = y - rise / 0.75; // a cubic curve reaches three quarters of the way to its handles
  return {
    path: `M${first.x},${y}C${first.x - spread},${handle} ${second.x + spread},${handle} ${second.x},${y}`,
    middle: [(first.x + second.x) / 2, y - rise],
  };
}
