// The first screen, and the history.

const MAIN_JOBS = ["rescore", "run", "compare"];
const RECENT_JOBS = 5;

async function startDemo(event) {
  event.target.disabled = true;
  try {
    location.hash = `#/job/${(await send("jobs", { command: "demo" })).number}`;
  } catch (refusal) {
    event.target.disabled = false;
    event.target.after(element("span", { class: "refusal", role: "alert" }, refusal.message));
  }
}

function historyTable(jobs) {
  const when = (job) => new Date(1000 * job.submitted).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const rows = jobs.map((job) =>
    element(
      "tr",
      {},
      element("td", {}, element("a", { href: `#/job/${job.number}` }, `${job.number}. ${jobTitle(job)}`)),
      element("td", {}, lastPart(job.output)),
      element("td", {}, stateBadge(job.state)),
      element("td", { class: "muted number" }, when(job)),
    ),
  );
  return element("table", { class: "history" }, element("tbody", {}, rows));
}

/** Keep a list of jobs up to date. It is redrawn only when it changes. */
function followHistory(place, signal, draw) {
  let drawn = "";
  keepAsking(signal, 1500, async () => {
    const { jobs } = await ask("jobs", { signal });
    if (JSON.stringify(jobs) !== drawn) fill(place, draw(jobs));
    drawn = JSON.stringify(jobs);
  });
}

function showStart(main, signal) {
  const cards = MAIN_JOBS.map((command) => {
    const { title, purpose } = setup.forms[command];
    return element("a", { href: `#/new/${command}` }, element("strong", {}, title), purpose);
  });
  const recent = element("div");
  fill(
    main,
    heading("From files to crosslinks"),
    element("p", { class: "muted" }, "Everything runs on this computer, and nothing leaves it. You can drop a file of results anywhere on this page."),
    element("div", { class: "cards" }, cards),
    element("div", { class: "actions" }, button("Run the demo", startDemo), button("Open a result folder…", openExistingFolder)),
    element("p", { class: "muted" }, "The demo takes a simulated experiment from spectra to a report, in a few minutes."),
    recent,
  );
  followHistory(recent, signal, (jobs) => jobs.length && [element("h2", {}, "Recent jobs"), historyTable(jobs.slice(0, RECENT_JOBS))]);
}

function showHistory(main, signal) {
  const list = element("div");
  const open = element("div", { class: "actions" }, button("Open a result folder…", openExistingFolder));
  fill(main, heading("History"), element("p", { class: "muted" }, `It is kept in ${setup.home}`), open, list);
  followHistory(list, signal, (jobs) => (jobs.length ? historyTable(jobs) : element("p", {}, "No job has been run yet.")));
}
