// The form of a job. What is typed is kept in the tab's history, so Back and reload bring it back.

const PAUSE = 350; // milliseconds of quiet, after which the inputs are checked

class JobForm {
  /** `given` has `values` and `settings` to start from, and may have a job's `refusals`. */
  constructor(form, given, signal) {
    this.form = form;
    this.signal = signal;
    this.rows = {};
    this.refusals = { job: given.refusals ?? {}, checked: {}, recognised: {} };
    this.wasTried = false;
    this.recognisedFor = null;

    const fields = (isRare) => form.fields.filter((field) => field.is_rare === isRare).map((field) => this.field(field));
    const main = fields(false);
    const more = [fields(true), this.settingGroups()].flat();
    this.command = element("pre");
    this.general = element("span", { class: "refusal", role: "alert" });
    this.element = element(
      "form",
      { novalidate: true, onsubmit: (event) => this.start(event), oninput: () => this.changed() },
      main,
      more.length && element("details", { id: "more" }, element("summary", {}, "More"), more),
      element("details", {}, element("summary", {}, "The command that does the same"), this.command),
      element("div", { class: "actions start" }, element("button", { class: "primary" }, "Start"), this.general),
    );
    this.restore(history.state?.filled ?? given);
    this.check();
  }

  field({ name, label, kind, help, is_required, choices }) {
    const id = `field-${name}`;
    const beside = [];
    let control = element("input", { spellcheck: "false", autocomplete: "off", class: kind === "text" && "short" });
    if (kind === "paths") control = element("textarea", { rows: 1, spellcheck: "false" });
    if (["choice", "switch", "linker"].includes(kind)) control = element("select", { class: "short" });
    if (kind === "switch") fill(control, new Option("No", ""), new Option("Yes", "yes"));
    if (kind === "choice") fill(control, new Option("Choose…", ""), choices.map(([value, text]) => new Option(text, value)));
    else if (choices.length) {
      control.setAttribute("list", `${id}-choices`);
      beside.push(element("datalist", { id: `${id}-choices` }, choices.map(([value, text]) => new Option(text, value))));
    }
    if (kind === "linker") {
      this.listLinkers(control, is_required);
      beside.push(button("Define your own…", () => this.chooseOwnLinker(control, is_required)));
    }
    if (["paths", "path", "output"].includes(kind)) {
      if (kind !== "output") control.placeholder = "Paste a path, or drop a file here";
      beside.push(button("Browse…", () => this.browse(name, label, kind), { "aria-label": `Browse for ${label}` }));
    }
    const isOptional = !is_required && kind.startsWith("path");
    this.rows[name] = fieldRow(id, [label, isOptional && element("small", {}, "optional")], control, help, beside);
    this.rows[name].row.dataset.field = name;
    return this.rows[name].row;
  }

  listLinkers(select, isRequired) {
    const names = [...Object.keys(setup.own_linkers), ...setup.linkers];
    fill(select, new Option(isRequired ? "Choose…" : "As the results say", ""), names.map((name) => new Option(name, name)));
  }

  async chooseOwnLinker(select, isRequired) {
    const name = await defineLinker(select.value);
    if (!name) return;
    this.listLinkers(select, isRequired);
    select.value = name;
    this.changed();
  }

  settingGroups() {
    const groups = new Map();
    for (const { key, description, default: standard, choices } of this.form.more) {
      const [section, ...rest] = key.includes(".") ? key.split(".") : ["general", key];
      const options = [new Option(`Default (${standard})`, ""), choices.map((choice) => new Option(choice, choice))];
      const control = choices.length
        ? element("select", { class: "short" }, options)
        : element("input", { placeholder: standard, spellcheck: "false", autocomplete: "off" });
      this.rows[key] = fieldRow(`setting-${key}`, words(rest.join(": ")), control, description);
      this.rows[key].row.classList.add("setting");
      groups.set(section, [...(groups.get(section) ?? []), this.rows[key].row]);
    }
    const title = (section) => (section === "fdr" ? "FDR" : words(section));
    return [...groups].map(([section, rows]) => element("details", {}, element("summary", {}, title(section)), rows));
  }

  filled() {
    const typed = (names) => Object.fromEntries(names.map((name) => [name, this.rows[name].control.value]).filter(([, text]) => text.trim()));
    return {
      command: this.form.command,
      values: typed(this.form.fields.map(({ name }) => name)),
      settings: typed(this.form.more.map(({ key }) => key)),
    };
  }

  restore({ values = {}, settings = {} }) {
    for (const [name, text] of Object.entries({ ...values, ...settings })) {
      if (!this.rows[name]) continue;
      this.rows[name].control.value = text;
      for (let around = this.rows[name].row; (around = around.parentElement?.closest("details")); ) around.open = true;
    }
    this.fitLines();
  }

  fitLines() {
    for (const area of this.element.querySelectorAll("textarea")) area.rows = Math.min(area.value.split("\n").length, 6);
  }

  addPaths(name, paths) {
    const { control } = this.rows[name];
    const earlier = control.tagName === "TEXTAREA" ? control.value.split("\n").filter((line) => line.trim()) : [];
    control.value = [...new Set([...earlier, ...paths])].join("\n");
    this.changed();
  }

  async browse(name, label, kind) {
    const start = this.rows[name].control.value.split("\n")[0];
    const [chosen, ...more] = await pickPaths(label, { start, several: kind === "paths" });
    if (!chosen) return;
    // For an output, the chosen folder is where the new one goes.
    const separator = chosen.includes("\\") ? "\\" : "/";
    const suggested = lastPart(this.rows[name].control.placeholder || "results");
    const inside = `${chosen.replace(/[\\/]$/, "")}${separator}${suggested}`;
    this.addPaths(name, kind === "output" ? [inside] : [chosen, ...more]);
  }

  /** Each file goes to the field that it was dropped on, else to the one that its ending suits. */
  async drop(files, target) {
    const takers = this.form.fields.filter(({ kind }) => kind.startsWith("path"));
    const aimedAt = target?.closest?.("[data-field]")?.dataset.field;
    for (const file of takers.length ? files : []) {
      const suits = ({ endings }) => endings.some((ending) => file.name.toLowerCase().endsWith(ending));
      const { name } = takers.find((field) => field.name === aimedAt) ?? takers.find(suits) ?? takers[0];
      this.rows[name].recognised.textContent = `Copying ${file.name}…`;
      try {
        this.addPaths(name, [await uploaded(file)]);
      } catch (refusal) {
        this.rows[name].recognised.textContent = "";
        this.refusals.job = { [name]: refusal.message };
        this.showRefusals();
      }
    }
  }

  changed() {
    if (this.signal.aborted) return;
    this.refusals.job = {};
    this.fitLines();
    history.replaceState({ filled: this.filled() }, "");
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.check(), PAUSE);
  }

  async check() {
    const filled = this.filled();
    const checked = await send("check", filled, this.signal).catch(() => null);
    if (!checked || JSON.stringify(filled) !== JSON.stringify(this.filled())) return;
    this.refusals.checked = checked.refusals;
    this.command.textContent = checked.command;
    if (this.rows.output && !filled.values.output) this.rows.output.control.placeholder = checked.output;
    this.showRefusals();
    await this.recognise(filled);
  }

  async recognise(filled) {
    const inputs = this.form.fields.filter(({ name, kind }) => kind.startsWith("path") && !this.refusals.checked[name]);
    const reading = Object.entries(filled.settings).filter(([key]) => /^(input|dimensions)/.test(key));
    const asked = JSON.stringify([inputs.map(({ name }) => [name, filled.values[name]]), reading]);
    if (asked === this.recognisedFor) return;
    this.recognisedFor = asked;
    this.looking?.abort();
    this.looking = new AbortController();
    this.refusals.recognised = {};
    for (const { name } of this.form.fields) {
      const isInput = filled.values[name] && inputs.some((field) => field.name === name);
      this.rows[name].recognised.textContent = isInput ? "Looking into it…" : "";
    }
    this.showRefusals();
    const signal = AbortSignal.any([this.signal, this.looking.signal]);
    const found = await send("recognise", filled, signal).catch(() => ({}));
    if (signal.aborted) return;
    for (const { name } of inputs) {
      const { facts, missing = [], warnings = [], refusal } = found[name] ?? {};
      const pairs = Object.entries(facts ?? {}).map(([what, text]) => [element("dt", {}, what), element("dd", {}, text)]);
      const notes = [...missing, ...warnings].map((text) => element("p", { class: "missing" }, text));
      fill(this.rows[name].recognised, facts && element("dl", {}, pairs), notes);
      if (refusal) this.refusals.recognised[name] = refusal;
    }
    this.showRefusals();
  }

  /** An empty field is not scolded until Start was pressed. */
  showRefusals() {
    const { job, checked, recognised } = this.refusals;
    for (const [name, row] of Object.entries(this.rows)) {
      const isDue = this.wasTried || row.control.value.trim();
      row.refuse(job[name] ?? (isDue ? checked[name] : undefined) ?? recognised[name]);
    }
    const placeless = Object.entries({ ...checked, ...job }).filter(([name]) => !this.rows[name]);
    this.general.textContent = placeless.map(([, message]) => message).join(" ");
  }

  async start(event) {
    event.preventDefault();
    if (this.isStarting) return;
    this.isStarting = true;
    this.wasTried = true;
    try {
      const { number } = await send("jobs", this.filled());
      location.hash = `#/job/${number}`;
    } catch ({ refusals }) {
      this.isStarting = false;
      this.refusals.checked = refusals;
      this.showRefusals();
      this.element.querySelector("[aria-invalid=true]")?.focus();
    }
  }
}
