// Which view the address asks for. Every view has an address, so Back and reload work.

const MENU = [MAIN_JOBS, ["train", "predict"], ["explain", "validate", "convert", "cut"]];

let leaving = new AbortController();
let shownForm = null;
let droppedElsewhere = [];

function drawMenu(view) {
  const link = (href, text, attributes = {}) => element("a", { href, "aria-current": href === view && "page", ...attributes }, text);
  const groups = MENU.map((commands) => [commands.map((command) => link(`#/new/${command}`, setup.forms[command].title)), element("hr")]);
  const brand = element("a", { href: "#/", class: "brand" }, "xirtlike ", element("small", {}, setup.version));
  fill(document.querySelector("nav"), brand, link("#/", "Start"), element("hr"), groups, link("#/history", "History"));
}

function showForm(main, command, given, signal) {
  const form = new JobForm(setup.forms[command], given, signal);
  fill(main, heading(form.form.title), element("p", { class: "muted" }, form.form.purpose), form.element);
  form.drop(droppedElsewhere.splice(0), null);
  return form;
}

async function viewOf(main, view, parameters, signal) {
  const [, kind, name] = view.split("/");
  if (kind === "new" && Object.hasOwn(setup.forms, name)) return showForm(main, name, { values: Object.fromEntries(parameters) }, signal);
  if (kind === "again") {
    const job = await ask(`jobs/${Number(name)}`, { signal });
    // The earlier result stays, and the new one gets a folder of its own.
    if (job.state === "done") delete job.filled.values.output;
    return showForm(main, job.command, job.filled, signal);
  }
  if (kind === "job") return showJob(main, Number(name), signal);
  if (kind === "result") return showResult(main, parameters.get("folder") ?? "", signal);
  return kind === "history" ? showHistory(main, signal) : showStart(main, signal);
}

async function showView() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const main = document.querySelector("main");
  const [view, query] = (location.hash || "#/").split(/\?(.*)/s);
  document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
  shownForm = null;
  try {
    setup ??= await ask("setup");
    drawMenu(view);
    const form = await viewOf(main, view, new URLSearchParams(query), signal);
    if (signal.aborted) return;
    shownForm = form;
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof Refusal)) throw error;
    fill(main, heading("This cannot be shown"), element("p", { class: "refusal" }, error.message));
  }
  const title = main.querySelector("h1");
  document.title = `${title.textContent} – xirtlike`;
  if (!main.contains(document.activeElement)) title.focus();
}

addEventListener("hashchange", showView);
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  const files = [...event.dataTransfer.files];
  if (!files.length) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  if (!setup) return;
  if (shownForm) return void shownForm.drop(files, event.target);
  const { endings } = setup.forms.run.fields[0];
  const isSpectra = ({ name }) => endings.some((ending) => name.toLowerCase().endsWith(ending));
  const hasResults = files.some((file) => !isSpectra(file) && !/\.fa(sta|a)?(\.gz)?$/i.test(file.name));
  droppedElsewhere = files;
  location.hash = hasResults ? "#/new/rescore" : "#/new/run";
});
document.getElementById("skip").addEventListener("click", () => document.querySelector("main").focus());
showView();
