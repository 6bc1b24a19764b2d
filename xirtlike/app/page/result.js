// A result folder: its headline counts, cautions, report and files.

const NEXT_STEPS = { run: ["convert", "cut", "explain", "validate", "compare"], model: ["predict", "explain"] };

function folderLink(folder) {
  return `#/result?${new URLSearchParams({ folder })}`;
}

/** The form of another job, with this folder filled in. */
function nextStep(command, folder) {
  const form = setup.forms[command];
  const field = command === "predict" ? "model" : form.fields[0].name;
  return element("a", { class: "button", href: `#/new/${command}?${new URLSearchParams({ [field]: folder })}` }, form.title);
}

function countTable([titles, ...rows]) {
  const cells = (tag, texts) => texts.map((text, place) => element(tag, { class: place > 0 && "number" }, text));
  return element(
    "table",
    { class: "counts" },
    element("thead", {}, element("tr", {}, cells("th", titles))),
    element("tbody", {}, rows.map((row) => element("tr", {}, cells("td", row)))),
  );
}

/** `actions` stand beside the report's button; `warnings` are the job's, which its folder may lack. */
function resultParts(result, actions = [], warnings = []) {
  const { folder, files, counts, lines = [], cautions, kind, pooled } = result;
  const file = (name, more = {}) => address(`result/${encodeURIComponent(name)}`, { folder, ...more });
  const hasReport = files.some(({ name }) => name === "report.html");
  const report = hasReport && element("a", { class: "button primary", href: file("report.html"), target: "_blank" }, "Open the report");
  const fileRows = files.map(({ name, size, about }) =>
    element(
      "tr",
      {},
      element("td", {}, element("a", { href: file(name, { save: "" }), download: name }, name)),
      element("td", { class: "muted" }, about),
      element("td", { class: "muted number" }, sizeText(size)),
    ),
  );
  const steps = (NEXT_STEPS[kind] ?? []).map((command) => nextStep(command, folder));
  if (pooled) steps.push(element("a", { class: "button", href: folderLink(pooled) }, "The pooled matches"));
  return [
    element("div", { class: "actions" }, report, actions),
    counts && countTable(counts),
    lines.map((line) => element("p", {}, line)),
    cautionBox("Before you publish", [...new Set([...cautions, ...warnings])]),
    steps.length && [element("h2", {}, "Next"), element("div", { class: "actions" }, steps)],
    element("h2", {}, "Files"),
    element("p", { class: "muted" }, `They are in ${folder}`),
    element("table", { class: "files" }, element("tbody", {}, fileRows)),
  ];
}

async function showResult(main, folder, signal) {
  fill(main, heading(lastPart(folder)), element("p", { class: "muted" }, "Opening…"));
  const result = await ask("result", { parameters: { folder }, signal });
  fill(main, heading(lastPart(result.folder)), resultParts(result));
}

async function openExistingFolder() {
  const [folder] = await pickPaths("A result folder of xirtlike", { start: setup.home });
  if (folder) location.hash = folderLink(folder);
}
