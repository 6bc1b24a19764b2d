// Ties the views together. The reader narrows down from the left: filters, protein or pair, link, match.

const FEW_PROTEINS = 60; // up to this many, those without a partner are shown from the start
const TYPING_PAUSE = 150; // milliseconds
const CONTROLS = ["search", "cut", "group", "status", "lone", "doubted"]; // each has the id link-<name>

class LinkMap {
  constructor(data, packedSpectra) {
    this.data = data;
    this.opened = null; // a protein or a protein pair
    this.link = null;
    this.element = (name) => document.getElementById(name);
    this.linkPanel = document.querySelector("#link-map [data-level=links]");

    // Whatever the reader does is recorded in the address.
    const recorded = (step) => (item) => {
      step(item);
      this.address.write(this.view());
    };
    const onProtein = recorded((opened) => this.open(opened, true));
    const onPair = onProtein;
    const onLink = recorded((link) => {
      this.chooseLink(link);
      this.element("link-matches").scrollIntoView({ block: "nearest" });
    });
    const onMatch = recorded((match) => {
      this.chooseMatch(match);
      this.element("match").scrollIntoView({ block: "nearest" });
    });
    const table = (panel, columns, pageSize, onPick) =>
      new PagedTable(panel.querySelector(".paged"), columns, { pageSize, onPick });
    this.network = new NetworkView(this.element("network"), { onProtein, onPair });
    this.sequences = new SequenceView(this.element("sequences"), {
      onProtein,
      onLink: recorded((link) => this.chooseLink(link)),
    });
    this.pairTable = table(this.element("ppis"), pairColumns(data), 17, onPair);
    this.linkTable = table(this.linkPanel, linkColumns(data), 8, onLink);
    this.matchTable = table(this.element("link-matches"), matchColumns(data), 5, onMatch);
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
    this.defaults = this.defaultView();
    this.address = new Address((view) => this.restore(view));
    this.listen(recorded);
  }

  listen(recorded) {
    let timer;
    for (const name of ["link-search", "link-cut"]) {
      this.element(name).addEventListener("input", () => {
        clearTimeout(timer);
        timer = setTimeout(() => {
          this.filter();
          // Typing on in one box is a single step for Back.
          const continues = this.lastTyped === `${name} ${this.address.query}`;
          this.address.write(this.view(), continues);
          this.lastTyped = `${name} ${this.address.query}`;
        }, TYPING_PAUSE);
      });
    }
    const on = (element, event, step) => element?.addEventListener(event, recorded(step));
    for (const name of ["link-group", "link-status", "link-lone", "link-doubted"]) {
      on(this.element(name), "change", () => this.filter());
    }
    this.element("link-cut").addEventListener("change", (event) => {
      event.target.value = asPercent(this.readFilters().cut);
    });
    const search = recorded(() => {
      clearTimeout(timer);
      this.filter();
      this.openWhatWasFound();
    });
    this.element("link-search").addEventListener("keydown", (event) => event.key === "Enter" && search());
    on(this.element("link-reset"), "click", () => this.restore(new URLSearchParams()));
    on(this.element("sequences").querySelector(".close"), "click", () => {
      this.open(null);
      this.element("link-search").focus();
    });
    on(document.querySelector(".previous-link"), "click", () => this.stepToSpectrum(-1));
    on(document.querySelector(".next-link"), "click", () => this.stepToSpectrum(1));
  }

  /** What the run accepted. Where no two proteins are a pair, the one with most links is open. */
  defaultView() {
    const { pairs, links } = applyFilters(this.data, { cut: this.data.cut, words: [], group: "all", status: "accepted" });
    const proteins = proteinsByLinks(links);
    const opened = this.hasProteins && !pairs.length ? proteins[0] : null;
    return {
      search: "",
      cut: String(asPercent(this.data.cut)),
      group: "all",
      status: "accepted",
      lone: String(proteins.length <= FEW_PROTEINS),
      doubted: String(!pairs.length),
      protein: opened?.name ?? "",
      partner: "",
      link: "",
      match: "",
    };
  }

  /** What the reader sees, as far as it differs from the default. */
  view() {
    const view = {};
    for (const name of CONTROLS) {
      const control = this.element(`link-${name}`);
      view[name] = control.type === "checkbox" ? String(control.checked) : control.value;
    }
    view.protein = (this.opened?.protein1 ?? this.opened)?.name ?? "";
    view.partner = this.opened?.protein2?.name ?? "";
    view.link = this.link === this.firstLink(this.listed) ? "" : String(this.link.key);
    view.match = this.match && this.match !== this.data.matches.of(this.link)[0] ? this.match.id : "";
    return Object.entries(view).filter(([name, value]) => value !== this.defaults[name]);
  }

  /** Show the view of an address. What it lacks or gets wrong is as by default. */
  restore(parameters) {
    const view = { ...this.defaults, ...Object.fromEntries(parameters) };
    if (!Number.isFinite(Number(view.cut))) view.cut = this.defaults.cut;
    for (const name of CONTROLS) {
      const control = this.element(`link-${name}`);
      if (control.type === "checkbox") control.checked = view[name] === "true";
      else control.value = view[name];
      if (control.selectedIndex === -1) control.value = this.defaults[name];
    }
    this.filters = this.readFilters();
    this.element("link-cut").value = asPercent(this.filters.cut);
    const isPair = ({ protein1, protein2 }) => protein1.name === view.protein && protein2.name === view.partner;
    const protein = view.protein ? this.data.proteins.find(({ name }) => name === view.protein) : null;
    this.opened = (view.partner ? this.data.pairs.find(isPair) : protein) ?? null;
    this.link = this.data.links.find((link) => String(link.key) === view.link) ?? null;
    this.filter();
    const match = this.link && this.data.matches.of(this.link).find(({ id }) => id === view.match);
    if (match) this.chooseMatch(match);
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
    const previousWords = this.filters.words.join(" ");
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
    this.tellWhatIsHidden();
    this.open(this.opened ?? this.onlyProtein);
  }

  tellWhatIsHidden() {
    const { words } = this.filters;
    const unfiltered = { ...this.filters, group: "all", status: "any" };
    const hidden = words.length ? applyFilters(this.data, unfiltered).links.length - this.passing.links.length : 0;
    const note = `The filters hide ${counted(hidden, "link")} that the search finds. Choose “all” and “any” to see them.`;
    this.element("link-hidden").textContent = hidden ? note : "";
  }

  /** Enter in the search box opens the match of that PSMID, the protein with all the words, or the best pair. */
  openWhatWasFound() {
    const { words } = this.filters;
    const isWanted = (id) => id.toLowerCase() === words.join(" ");
    const [key] = this.data.matches.keysWhere("id", isWanted);
    const link = this.passing.links.find((link) => link.key === key);
    if (link) {
      this.open(this.onlyProtein);
      this.chooseLink(link);
      this.chooseMatch(this.data.matches.of(link).find((match) => isWanted(match.id)));
      this.element("match").scrollIntoView({ block: "nearest" });
      return;
    }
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
      const [protein, partner] = isPair ? [opened.protein1, opened.protein2] : [opened, null];
      const own = opened.links.filter((link) => passing.has(link));
      const { drawn, ...onDoubt } = this.withoutRejectedPartners(own, protein, isPair);
      this.sequences.show(title, protein, partner, drawn, { cut: this.filters.cut, ...onDoubt });
      this.describeOpened(isPair ? opened : null, [protein, partner].filter(Boolean));
      // A protein pair can pass on links that do not pass one by one, so its table lists those too.
      const supporting = isPair && this.filters.status === "accepted" ? opened.links : [];
      if (!this.onlyProtein) links = [...new Set([...drawn, ...supporting])];
      heading += ` of ${title}`;
    }
    this.linkPanel.querySelector("h3").textContent = heading;
    this.listed = links;
    this.linkTable.show(links);
    this.chooseLink(links.includes(this.link) ? this.link : this.firstLink(links));
    if (scroll) this.element("sequences").scrollIntoView({ block: "nearest" });
  }

  /** A link can pass while its protein pair does not. The other protein is then no partner, unless asked for. */
  withoutRejectedPartners(links, protein, isPair) {
    const { cut, status } = this.filters;
    const showsAccepted = status === "accepted" || status === "gained";
    const isDoubted = (link) => showsAccepted && link.protein1 !== link.protein2 && !((link.pair?.q ?? 1) <= cut);
    const doubtedLinks = links.filter(isDoubted);
    const doubted = new Set(doubtedLinks.map((link) => (link.protein1 === protein ? link.protein2 : link.protein1)));
    const box = this.element("link-doubted");
    box.parentElement.hidden = isPair || !doubted.size;
    if (isPair || box.checked || !doubted.size) return { drawn: links, doubted };
    const left = `${counted(doubtedLinks.length, "link")} to ${counted(doubted.size, "protein")}`;
    const remark = `Left out: ${left} whose protein pair does not pass.`;
    return { drawn: links.filter((link) => !isDoubted(link)), doubted, remark };
  }

  /** Above the sequence bars: the proteins' full names, and how sure their `pair` is. */
  describeOpened(pair, proteins) {
    const sentences = proteins.flatMap(({ label, name, description, fullName }) => {
      const more = name === label ? description : fullName;
      return more ? [`${label}: ${more}.`] : [];
    });
    if (pair) sentences.push(`As a protein pair: ${describeStatus(pair)}.`, describeSupport(pair));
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
    if (link) {
      const sites = this.data.level === "residue_pairs" ? describeSites(link) : "";
      panel.querySelector("h3").textContent = `Matches of ${describeLink(link)}`;
      panel.querySelector(".support").textContent = `${describeSupport(link)} ${sites}`;
    }
    const matches = link ? this.data.matches.of(link) : [];
    for (const match of matches) match.status = statusAt(match, this.filters.cut, this.data.rescored);
    this.matchTable.show(matches);
    this.chooseMatch(matches[0]);
  }

  chooseMatch(match) {
    this.match = match;
    this.matchTable.mark(match);
    this.matchView.show(match, this.link);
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

function asPercent(share) {
  return Number((100 * share).toPrecision(6));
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
