// Ties the views together. The reader narrows down from the left: filters, protein or pair, link, match.

const FEW_PROTEINS = 60; // up to this many, those without a partner are shown from the start
const TYPING_PAUSE = 150; // milliseconds

class LinkMap {
  constructor(data, packedSpectra) {
    this.data = data;
    this.opened = null; // a protein or a protein pair
    this.link = null;
    this.element = (name) => document.getElementById(name);
    this.linkPanel = document.querySelector("#link-map [data-level=links]");

    const onProtein = (protein) => this.open(protein, true);
    const onPair = (pair) => this.open(pair, true);
    const onLink = (link) => {
      this.chooseLink(link);
      this.element("link-matches").scrollIntoView({ block: "nearest" });
    };
    const table = (panel, columns, pageSize, onPick) =>
      new PagedTable(panel.querySelector(".paged"), columns, { pageSize, onPick });
    this.network = new NetworkView(this.element("network"), { onProtein, onPair });
    this.sequences = new SequenceView(this.element("sequences"), {
      onProtein,
      onLink: (link) => this.chooseLink(link),
    });
    this.pairTable = table(this.element("ppis"), pairColumns(data), 17, onPair);
    this.linkTable = table(this.linkPanel, linkColumns(data), 8, onLink);
    this.matchTable = table(this.element("link-matches"), matchColumns(data), 5, (match) => {
      this.chooseMatch(match);
      this.element("match").scrollIntoView({ block: "nearest" });
    });
    this.matchView = new MatchView(this.element("match"), data);
    this.spectrumView =
      packedSpectra && new SpectrumView(this.element("spectrum"), packedSpectra, data.matches);

    // Without protein names there is nothing to draw, and the tables start at the links.
    this.hasProteins = data.proteins.some((protein) => protein.name);
    // A single protein makes no network, and stays open.
    this.onlyProtein = this.hasProteins && data.proteins.length === 1 ? data.proteins[0] : null;
    this.element("protein-level").hidden = !this.hasProteins || Boolean(this.onlyProtein);
    this.element("sequences").querySelector(".close").hidden = Boolean(this.onlyProtein);
    this.element("link-cut").max = 100 * data.widest_cut;
    this.listen();
    this.reset();
  }

  listen() {
    let timer;
    for (const name of ["link-search", "link-cut"]) {
      this.element(name).addEventListener("input", () => {
        clearTimeout(timer);
        timer = setTimeout(() => this.filter(), TYPING_PAUSE);
      });
    }
    for (const name of ["link-group", "link-status", "link-lone"]) {
      this.element(name).addEventListener("change", () => this.filter());
    }
    this.element("link-cut").addEventListener("change", (event) => {
      event.target.value = Number((100 * this.readFilters().cut).toPrecision(6));
    });
    this.element("link-search").addEventListener("keydown", (event) => {
      if (event.key !== "Enter") return;
      clearTimeout(timer);
      this.filter();
      this.openWhatWasFound();
    });
    this.element("link-reset").addEventListener("click", () => this.reset());
    this.element("sequences")
      .querySelector(".close")
      .addEventListener("click", () => {
        this.open(null);
        this.element("link-search").focus();
      });
    document.querySelector(".previous-link")?.addEventListener("click", () => this.stepToSpectrum(-1));
    document.querySelector(".next-link")?.addEventListener("click", () => this.stepToSpectrum(1));
  }

  /** Show what the run accepted. Where no two proteins are linked, open the one with most links. */
  reset() {
    this.element("link-search").value = "";
    this.element("link-cut").value = Number((100 * this.data.cut).toPrecision(6));
    this.element("link-group").value = "all";
    this.element("link-status").value = "accepted";
    this.opened = null;
    this.link = null;
    const { pairs, links } = applyFilters(this.data, this.readFilters());
    const proteins = proteinsByLinks(links);
    this.element("link-lone").checked = proteins.length <= FEW_PROTEINS;
    if (this.hasProteins && !pairs.length) this.opened = proteins[0] ?? null;
    this.filter();
  }

  readFilters() {
    const percent = this.element("link-cut").valueAsNumber;
    // Rounded, since 0.7 / 100 is a little less than 0.007.
    const cut = Number.isNaN(percent) ? this.data.cut : Number((percent / 100).toPrecision(9));
    return {
      cut: Math.min(Math.max(cut, 0), this.data.widest_cut),
      words: searchWords(this.element("link-search").value),
      group: this.element("link-group").value,
      status: this.element("link-status").value,
    };
  }

  filter() {
    const previousWords = this.filters?.words.join(" ");
    this.filters = this.readFilters();
    const { words } = this.filters;
    this.passing = applyFilters(this.data, this.filters);
    const { pairs, links } = this.passing;
    // A new search looks through the whole run, not through what was open.
    if (words.length && words.join(" ") !== previousWords) this.opened = null;

    const showsLone = this.element("link-lone").checked || !pairs.length;
    const isFound = (protein) => words.some((word) => protein.searchText.includes(word));
    const others = proteinsByLinks(links).filter((protein) => showsLone || isFound(protein));
    this.network.show(pairs, others, this.filters);
    this.pairTable.show(pairs);
    this.open(this.opened ?? this.onlyProtein);
  }

  /** Enter in the search box opens the protein that has all the words, or else the best pair. */
  openWhatWasFound() {
    const { words } = this.filters;
    if (!words.length || !this.hasProteins) return;
    const hasAllWords = (protein) => words.every((word) => protein.searchText.includes(word));
    const found = proteinsByLinks(this.passing.links).filter(hasAllWords);
    const exact = found.find((protein) => protein.label.toLowerCase() === words.join(" "));
    const best = exact ?? found[0] ?? this.passing.pairs[0];
    if (best) this.open(best, true);
  }

  /** Open a protein or a pair; null closes it. */
  open(opened, scroll = false) {
    this.opened = opened;
    this.network.mark(opened);
    this.pairTable.mark(opened);
    this.element("sequences").hidden = !opened;
    let heading = this.data.level === "residue_pairs" ? "Residue pairs" : "Peptide pairs";
    let links = this.passing.links;
    if (opened) {
      const isPair = "protein1" in opened;
      const title = isPair ? describePair(opened) : opened.label;
      // A search finds what to open, but hides none of its links.
      const passing = new Set(applyFilters(this.data, { ...this.filters, words: [] }).links);
      const drawn = opened.links.filter((link) => passing.has(link));
      const [protein, partner] = isPair ? [opened.protein1, opened.protein2] : [opened, null];
      this.sequences.show(title, protein, partner, drawn, this.filters.cut);
      this.describeOpened(isPair ? opened : null, [protein, partner].filter(Boolean));
      // A protein pair can pass on links that do not pass one by one, so its table lists those too.
      const supporting = isPair && this.filters.status === "accepted" ? opened.links : [];
      if (!this.onlyProtein) links = [...new Set([...drawn, ...supporting])];
      heading += ` of ${title}`;
    }
    this.linkPanel.querySelector("h3").textContent = heading;
    this.linkTable.show(links);
    this.chooseLink(links.includes(this.link) ? this.link : this.firstLink(links));
    if (scroll) this.element("sequences").scrollIntoView({ block: "nearest" });
  }

  /** Above the sequence bars: the proteins' full names, and how sure their `pair` is. */
  describeOpened(pair, proteins) {
    const sentences = proteins.flatMap(({ label, name, description, fullName }) => {
      const more = name === label ? description : fullName;
      return more ? [`${label}: ${more}.`] : [];
    });
    if (pair) sentences.push(`As a protein pair: ${describeStatus(pair)}.`);
    this.element("sequences").querySelector(".about").textContent = sentences.join(" ");
  }

  /** The best link; at the start, the best that has a spectrum to show. */
  firstLink(links) {
    const withSpectrum = this.opened ? null : links.find((link) => this.spectrumView?.matchOf(link));
    return withSpectrum ?? links[0] ?? null;
  }

  chooseLink(link) {
    this.link = link;
    this.linkTable.mark(link);
    if (this.opened) this.sequences.mark(link);
    const panel = this.element("link-matches");
    panel.hidden = !link;
    if (link) panel.querySelector("h3").textContent = `Matches of ${describeLink(link)}`;
    const matches = link ? this.data.matches.of(link) : [];
    for (const match of matches) match.status = statusAt(match, this.filters.cut, this.data.rescored);
    this.matchTable.show(matches);
    this.chooseMatch(matches[0]);
  }

  chooseMatch(match) {
    this.matchTable.mark(match);
    this.matchView.show(match);
    if (!this.spectrumView) return;
    this.spectrumView.show(this.link, match);
    markDisabled(document.querySelector(".previous-link"), !this.linkWithSpectrum(-1));
    markDisabled(document.querySelector(".next-link"), !this.linkWithSpectrum(1));
  }

  /** The nearest link with a spectrum, up (-1) or down (1) the table. */
  linkWithSpectrum(direction) {
    const links = this.linkTable.rows;
    for (let place = links.indexOf(this.link) + direction; links[place]; place += direction) {
      if (this.spectrumView.matchOf(links[place])) return links[place];
    }
    return null;
  }

  /** The tables above change their height, so the page is moved to keep the buttons under the pointer. */
  stepToSpectrum(direction) {
    const link = this.linkWithSpectrum(direction);
    if (!link) return;
    const panel = this.element("spectrum");
    const before = panel.getBoundingClientRect().top;
    this.chooseLink(link);
    window.scrollBy(0, panel.getBoundingClientRect().top - before);
  }
}

/** The proteins that `links` touch, the most often touched first. */
function proteinsByLinks(links) {
  const ends = links.flatMap((link) => [link.protein1, link.protein2]);
  return d3.groupSort(
    ends,
    (own) => -own.length,
    (protein) => protein,
  );
}

function readJson(id) {
  const element = document.getElementById(id);
  return element && JSON.parse(element.textContent);
}

new LinkMap(readLinkData(readJson("link-data")), readJson("spectrum-data"));
