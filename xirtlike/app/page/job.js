// One job, from waiting to its result.

const ENDINGS = {
  cancelled: "It was cancelled. Earlier results are as they were.",
  "cut off": "xirtlike was closed before this job had finished. Earlier results are as they were.",
  crashed: "xirtlike failed, through no fault of yours. Please send the log to its maintainers; it names your files, but holds none of them.",
};

function stateBadge(state) {
  return element("span", { class: `state ${state}` }, state);
}

function jobTitle(job) {
  return setup.forms[job.command]?.title ?? job.command;
}

function duration(job) {
  if (!job.started) return "";
  const seconds = Math.max(0, Math.round((job.ended ?? Date.now() / 1000) - job.started));
  return seconds < 90 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
}

function jobDetails(job) {
  const log = element("a", { href: address(`jobs/${job.number}/log`) }, "Save the log");
  return element(
    "details",
    { open: job.command === "demo" || setup.forms[job.command]?.writes === "file" },
    element("summary", {}, "What it did"),
    element("pre", {}, job.messages.join("\n") || "Nothing yet."),
    element("p", {}, "The command that does the same:"),
    element("pre", { id: "command" }, job.typed),
    job.started && element("p", {}, log),
  );
}

async function showJob(main, number, signal) {
  let job = await ask(`jobs/${number}`, { signal });
  if (job.state === "waiting" || job.state === "running") job = await followJob(main, job, signal);
  if (signal.aborted) return;
  const title = heading(`${jobTitle(job)} `, stateBadge(job.state));
  const again = element("a", { class: "button", href: `#/again/${number}` }, "Run again with changes");
  if (job.state === "refused") {
    const form = new JobForm(setup.forms[job.command], { ...job.filled, refusals: job.refusals }, signal);
    fill(main, title, element("p", {}, "It could not run as it was. The reason stands beside its field."), form.element);
    form.showRefusals();
    form.element.querySelector("[aria-invalid=true]")?.focus();
    return form;
  }
  if (job.state !== "done") {
    const log = job.state === "crashed" && element("a", { class: "button primary", href: address(`jobs/${number}/log`) }, "Save the log");
    fill(main, title, element("p", {}, ENDINGS[job.state]), element("div", { class: "actions" }, log, again), jobDetails(job));
    return;
  }
  const took = element("p", { class: "muted" }, `${lastPart(job.output)}, in ${duration(job)}`);
  if (setup.forms[job.command].writes === "file") {
    const save = element("a", { class: "button primary", href: address(`jobs/${number}/output`) }, `Save ${lastPart(job.output)}`);
    const place = element("p", { class: "muted" }, `It is at ${job.output}`);
    fill(main, title, took, element("div", { class: "actions" }, save, again), place, cautionBox("Cautions", job.warnings), jobDetails(job));
    return;
  }
  fill(main, title, took, element("p", { role: "status" }, "Opening the result…"));
  const parts = await ask("result", { parameters: { folder: job.output }, signal }).then(
    (result) => resultParts(result, [again], job.warnings),
    (refusal) => [element("p", { class: "refusal" }, refusal.message), element("div", { class: "actions" }, again)],
  );
  if (!signal.aborted) fill(main, title, took, parts, jobDetails(job));
}

/** Show the progress until the job ends. Only texts change, so the keyboard's focus stays. */
async function followJob(main, job, signal) {
  const badge = element("span");
  const step = element("p", { role: "status" });
  const bar = element("progress", { "aria-label": "Progress" });
  const time = element("span", { class: "muted" });
  const warnings = element("div");
  const messages = element("pre");
  const cancel = button("Cancel", async () => {
    cancel.textContent = "Cancelling…";
    await send(`jobs/${job.number}/cancel`).catch(() => (cancel.textContent = "Cancel"));
  });
  const hint = element("p", { class: "muted" }, "You can close this tab, or start other jobs. It goes on while xirtlike's window is open.");
  fill(main, heading(`${jobTitle(job)} `, badge), hint, step, bar, element("div", { class: "actions" }, cancel, time), warnings, messages);
  main.querySelector("h1").focus();

  let drawn = "";
  await keepAsking(signal, 500, async () => {
    job = await ask(`jobs/${job.number}`, { signal });
    time.textContent = duration(job);
    const now = JSON.stringify([job.state, job.progress, job.messages.length, job.warnings.length]);
    if (now !== drawn) {
      drawn = now;
      const isBusy = job.progress && job.progress.share !== 1;
      const text = job.state === "waiting" ? "Waiting for the jobs before it." : isBusy ? `${job.progress.text}…` : "Working…";
      if (step.textContent !== text) step.textContent = text;
      if (isBusy && job.progress.share) bar.value = job.progress.share;
      else bar.removeAttribute("value");
      if (!job.ended) fill(badge, stateBadge(job.state));
      fill(warnings, cautionBox("Cautions so far", job.warnings));
      messages.textContent = job.messages.join("\n");
      messages.hidden = !job.messages.length;
      messages.scrollTop = messages.scrollHeight;
    }
    return job.state === "waiting" || job.state === "running";
  });
  return job;
}
