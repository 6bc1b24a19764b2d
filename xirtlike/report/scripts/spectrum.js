// The annotated spectrum of a match, below the fragment ladders of its two peptides and above its prediction.

const SPECTRUM = { width: 1080, height: 680, left: 56, right: 1060, top: 260, bottom: 636, mzUnit: 1e-3 };
const UNEXPLAINED = "#A3A9B2";

// By the number of a peak's peptide. The letter tells them apart where the colour does not.
const PEPTIDE_LOOKS = [
  { letter: "", colour: MUTED },
  { letter: "α", colour: BLUE },
  { letter: "β", colour: "#C04F00" },
];

/** Undo `pack_spectrum`, and give the layout of report/links/viewer_spectra.py as lists of objects. */
async function unpackSpectrum(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const stored = await new Response(inflated).json();
  const mz = d3.cumsum(stored.peaks.mz_step);
  const peaks = stored.peaks.intensity.map((intensity, place) => ({
    mz: mz[place] * SPECTRUM.mzUnit,
    intensity: intensity / 10,
    peptide: stored.peaks.peptide[place],
  }));
  const ions = stored.ions.peak.map((peak, place) => ({
    peak: peaks[peak],
    peptide: stored.ions.peptide[place],
    name: stored.ions.name[place],
    charge: stored.ions.charge[place],
    bond: stored.ions.bond[place],
    error: stored.ions.error[place],
  }));
  // A peak is named after the first ion that explains it. The others still tick their ladders.
  for (const ion of ions.filter((ion) => !ion.name)) {
    ion.name = `${ion.bond > 0 ? "N" : "C"}-terminal ion`;
    ion.sharesPeak = true;
  }
  const predicted = (stored.predicted?.mz ?? []).map((mz, place) => ({
    mz: mz * SPECTRUM.mzUnit,
    intensity: stored.predicted.intensity[place] / 10,
    peptide: stored.predicted.peptide[place],
    name: stored.predicted.name[place],
    charge: stored.predicted.charge[place],
  }));
  return { ...stored, peaks, ions, predicted };
}

function ionLabel(ion) {
  const charge = ion.charge > 1 ? ` ${ion.charge}+` : "";
  return `${PEPTIDE_LOOKS[ion.peptide].letter} ${ion.name}${charge}`.trim();
}

const ION_COLUMNS = [
  { name: "Ion", value: ionLabel },
  { name: "m/z", digits: 3, value: (ion) => ion.peak.mz },
  { name: "Charge", digits: 0, value: (ion) => ion.charge },
  { name: "Intensity (%)", digits: 1, value: (ion) => ion.peak.intensity },
  { name: "Error (ppm)", digits: 1, value: (ion) => ion.error },
];

class SpectrumView {
  constructor(panel, packedSpectra, matches) {
    const { width, height, left, right, bottom } = SPECTRUM;
    this.panel = panel;
    this.matches = matches;
    this.packed = new Map(Object.entries(packedSpectra));
    this.svg = addSvg(panel.querySelector(".drawing"), width, height, "Annotated spectrum");
    this.ladderLayer = add(this.svg, "g", { class: "ladders" });
    this.labelLayer = add(this.svg, "g", { class: "ion-labels", "font-size": 11 });
    this.peakLayer = add(this.svg, "g", { class: "peaks" });
    this.predictedLayer = add(this.svg, "g", { class: "predicted" });
    this.baseline = add(this.svg, "path", { stroke: INK, "stroke-width": 0.6 });
    this.mirrorLabel = addText(this.svg, "", { x: right, y: bottom - 8, "text-anchor": "end", fill: MUTED });
    this.mzAxis = add(this.svg, "g", { class: "mz-axis", transform: `translate(0,${bottom})` });
    this.intensityAxis = add(this.svg, "g", { transform: `translate(${left},0)` });
    addText(this.svg, "m/z", { x: (left + right) / 2, y: height - 9, "font-style": "italic" });
    addText(this.svg, "Intensity (% of the highest)", { transform: "translate(16,520) rotate(-90)" });
    this.table = new PagedTable(panel.querySelector(".paged"), ION_COLUMNS);
    this.spectrum = null;
    this.pointedIons = [];
    this.resetZoom = addZoom(
      panel,
      this.svg,
      [
        [left, 0],
        [right, 1],
      ],
      1000,
      () => this.drawPeaks(),
    );
    addSaving(panel, this.svg, () => `spectrum_${this.match.id}`);
  }

  /** The match of `link` whose spectrum is in the page. */
  matchOf(link) {
    return link && this.matches.of(link).find((match) => this.packed.has(match.id));
  }

  async show(link, chosenMatch) {
    const match = this.matchOf(link);
    this.match = match;
    const spectrum = match && (await unpackSpectrum(this.packed.get(match.id)));
    if (match !== this.match) return; // the reader has moved on meanwhile

    this.spectrum = spectrum;
    this.panel.querySelector("h3").textContent = link ? describeLink(link) : "No link is chosen";
    for (const part of this.panel.querySelectorAll(".drawing, details, .save, [class^=zoom]")) {
      part.hidden = !spectrum;
    }
    const note = this.panel.querySelector(".note-on-view");
    if (!spectrum) {
      note.textContent = link ? "The page has no spectrum of this link." : "";
      return;
    }
    const notes = [
      `This is the link's best match, ${match.id}${match === chosenMatch ? "" : ", not the one chosen above"}.`,
    ];
    if (spectrum.peaks_left_out) {
      notes.push(`The ${counted(spectrum.peaks_left_out, "weakest unexplained peak")} are left out.`);
    }
    note.textContent = notes.join(" ");
    this.table.show(spectrum.ions.filter((ion) => !ion.sharesPeak));
    this.pointedIons = [];
    this.drawLadders();
    this.resetZoom();
  }

  /** The two link sites stand one above the other. */
  drawLadders() {
    const { peptides, title } = this.spectrum;
    this.ladderLayer.selectChildren().remove();
    addText(this.ladderLayer, title, { x: 12, y: 20, fill: MUTED });
    const before = d3.max(peptides, (peptide) => peptide.site);
    const after = d3.max(peptides, (peptide) => peptide.residues.length - peptide.site);
    const step = Math.min(30, (SPECTRUM.width - 90) / (before + after));
    const linkX = SPECTRUM.width / 2 + (step * (before - after)) / 2;
    add(this.ladderLayer, "path", { d: `M${linkX},76V128`, stroke: INK, "stroke-width": 2 });
    peptides.forEach((peptide, side) => {
      const x = (position) => linkX + step * (position - peptide.site);
      this.drawLadder(peptide, side + 1, x, step, side === 0 ? 64 : 140);
    });
  }

  drawLadder(peptide, number, x, step, y) {
    const { letter, colour } = PEPTIDE_LOOKS[number];
    const ladder = add(this.ladderLayer, "g", { class: "ladder", fill: colour, "text-anchor": "middle" });
    const size = Math.min(19, 0.85 * step);
    addText(ladder, letter, { x: x(1) - 30, y: y + 6, "font-size": 17, "font-style": "italic" });
    peptide.residues.forEach((residue, place) => {
      const look = { class: "residue", "font-size": size, "font-weight": "bold", fill: INK };
      addText(ladder, residue, { x: x(place + 1), y: y + size / 3, ...look });
    });
    for (const [position, token] of peptide.modifications) {
      const outside = number === 1 ? y - 27 : y + 35;
      addText(ladder, shortened(token, 10), { x: x(position), y: outside, "font-size": 10, fill: INK });
    }

    // A positive bond was seen from the N-terminus, and a negative one from the C-terminus.
    const own = this.spectrum.ions.filter((ion) => ion.peptide === number && ion.bond);
    for (const [bond, ions] of d3.group(own, (ion) => ion.bond)) {
      const up = Math.sign(bond);
      const between = x(Math.abs(bond) + 0.5);
      const hook = `M${between},${y}v${-12 * up}h${-0.35 * step * up}`;
      const tick = add(ladder, "g", { class: "mark tick" })
        .on("pointerenter", () => this.pointAt(ions))
        .on("pointerleave", () => this.pointAt([]));
      add(tick, "path", {
        class: "target",
        d: hook,
        fill: "none",
        stroke: "transparent",
        "stroke-width": 10,
      });
      add(tick, "path", { d: hook, fill: "none", stroke: colour, "stroke-width": 1.6 });
      const size = up > 0 ? bond : peptide.residues.length + bond;
      const name = ions.find((ion) => !ion.sharesPeak)?.name.replace(/[+[].*/, "") ?? size;
      const look = { "font-size": Math.min(10, 0.5 * step) };
      addText(tick, name, { x: between - 0.15 * step * up, y: up > 0 ? y - 15 : y + 23, ...look });
      tick
        .append("title")
        .text(ions.map((ion) => `${ionLabel(ion)} at ${ion.peak.mz.toFixed(3)}`).join(", "));
    }
  }

  pointAt(ions) {
    this.pointedIons = ions;
    this.drawPeaks();
  }

  /** The intensity axis follows the highest peak in view. */
  drawPeaks() {
    if (!this.spectrum) return;
    const { left, right, top, bottom } = SPECTRUM;
    const everyPeak = [...this.spectrum.peaks, ...this.spectrum.predicted];
    const [lowest = 0, highest = 0] = d3.extent(everyPeak, (peak) => peak.mz);
    const whole = d3.scaleLinear([lowest - 20, highest + 20], [left, right]);
    const x = d3.zoomTransform(this.svg.node()).rescaleX(whole);
    const isInView = (peak) => x(peak.mz) >= left && x(peak.mz) <= right;
    const peaks = this.spectrum.peaks.filter(isInView);
    const tallest = d3.max(peaks, (peak) => peak.intensity) ?? 100;
    const predicted = this.spectrum.predicted.filter(isInView);
    const deepest = 1.05 * (d3.max(predicted, (peak) => peak.intensity) ?? 0);
    const y = d3.scaleLinear([-deepest, tallest], [bottom, top]);
    this.mzAxis.call(d3.axisBottom(x).tickFormat(x.tickFormat(10, "~f")));
    this.intensityAxis.call(d3.axisLeft(y).ticks(8).tickFormat(Math.abs));
    this.baseline.attr("d", `M${left},${y(0)}H${right}`);
    this.drawPrediction(predicted, x, y);

    const pointed = new Set(this.pointedIons.map((ion) => ion.peak));
    const explainedOnTop = d3.sort(peaks, (peak) => peak.peptide > 0);
    const lines = this.peakLayer.selectAll("path").data(explainedOnTop).join("path");
    setAttributes(lines, {
      d: (peak) => `M${x(peak.mz).toFixed(1)},${y(0).toFixed(1)}V${y(peak.intensity).toFixed(1)}`,
      stroke: (peak) => (peak.peptide ? PEPTIDE_LOOKS[peak.peptide].colour : UNEXPLAINED),
      "stroke-width": (peak) => (pointed.has(peak) ? 4 : peak.peptide ? 1.6 : 1),
    });
    const titles = lines
      .selectAll("title")
      .data((peak) => [peak])
      .join("title");
    titles.text((peak) => `m/z ${peak.mz.toFixed(3)}`);
    this.drawIonLabels(
      this.spectrum.ions.filter((ion) => !ion.sharesPeak && isInView(ion.peak)),
      x,
      y,
    );
  }

  /** The predicted ions hang below the measured ones, on the same scale. */
  drawPrediction(predicted, x, y) {
    this.mirrorLabel.text(predicted.length ? "Predicted" : "");
    const lines = this.predictedLayer.selectAll("path").data(predicted).join("path");
    setAttributes(lines, {
      d: (peak) => `M${x(peak.mz).toFixed(1)},${y(0).toFixed(1)}V${y(-peak.intensity).toFixed(1)}`,
      stroke: (peak) => PEPTIDE_LOOKS[peak.peptide].colour,
      "stroke-width": 1.6,
      "stroke-opacity": 0.6,
    });
    const titles = lines
      .selectAll("title")
      .data((peak) => [peak])
      .join("title");
    titles.text((peak) => `${ionLabel(peak)}, predicted at m/z ${peak.mz.toFixed(3)}`);
  }

  /** Strong peaks are labelled first. A weak one in a crowd gets its label on zooming in. */
  drawIonLabels(ions, x, y) {
    const isPointed = (ion) => this.pointedIons.includes(ion);
    const strongestFirst = d3.sort(
      ions,
      (ion) => !isPointed(ion),
      (ion) => -ion.peak.intensity,
    );
    // An ion's isotope peaks can be taller than its own, and would run through its label.
    const foot = ({ peak }) => {
      const isIsotope = (other) => other.peptide === peak.peptide && other.mz - peak.mz < 2.1;
      const isBeneath = (other) => other.mz >= peak.mz && x(other.mz) - x(peak.mz) < 5;
      const envelope = this.spectrum.peaks.filter((other) => isBeneath(other) && isIsotope(other));
      return Math.max(y(d3.max(envelope, (other) => other.intensity)), y.range()[1]);
    };
    const shown = withoutOverlaps(strongestFirst, (ion) => ({
      left: x(ion.peak.mz) - 5,
      right: x(ion.peak.mz) + 5,
      top: foot(ion) - 11 * CHARACTER_WIDTH * ionLabel(ion).length,
      bottom: foot(ion),
    }));
    const texts = this.labelLayer.selectAll("text").data(shown).join("text").text(ionLabel);
    setAttributes(texts, {
      transform: (ion) => `translate(${x(ion.peak.mz) + 4},${foot(ion) - 4}) rotate(-90)`,
      fill: (ion) => PEPTIDE_LOOKS[ion.peptide].colour,
      "font-weight": (ion) => (isPointed(ion) ? "bold" : null),
    });
  }
}
