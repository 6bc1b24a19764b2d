// One match: its observed against its predicted retention, and what moved its score.

const MATCH = { width: 530, strip: 62, step: 22, heading: 30 };

function signed(value, digits) {
  const text = formatNumber(value, digits);
  return text.startsWith("−") ? text : `+${text}`;
}

/** The lowest score that passed the run's cut among self or heteromeric links, before and after rescoring. */
function describeCuts(link, data) {
  const cuts = data.score_cuts[link.is_self ? "self" : "heteromeric"] ?? [null, null];
  const [before, after] = cuts.map((score) => (score === null ? "out of reach" : `at ${formatNumber(score, 2)}`));
  return `The cut for ${formatPercent(data.cut)} FDR was ${before} before rescoring, and is ${after} after it.`;
}

function matchStory(match, link, data) {
  const sentences = [];
  if (match.run || match.scan !== null) {
    const scan = match.scan === null ? "" : `scan ${match.scan}`;
    sentences.push(`From ${[match.run && `run ${match.run}`, scan].filter(Boolean).join(", ")}.`);
  }
  if (data.rescored) {
    const before = formatPercent(match.q_search);
    const after = formatPercent(match.q);
    const offset = data.score_offset
      ? ` (${formatNumber(match.search_score + data.score_offset, 2)} with the offset that makes all scores positive)`
      : "";
    sentences.push(
      `The search score was ${formatNumber(match.search_score, 2)}${offset}.`,
      `With an SVM score of ${signed(match.svm, 3)} it became ${formatNumber(match.score, 2)},`,
      `and the q-value ${before === after ? "stayed at" : `went from ${before} to`} ${after}.`,
      describeCuts(link, data),
      match.reason ?? "",
    );
  } else {
    sentences.push(
      `Its search score is ${formatNumber(match.score, 2)} and its q-value ${formatPercent(match.q)}.`,
    );
  }
  return sentences.join(" ");
}

/** The features of a match as steps from the average match's SVM score to its own. */
function scoreSteps(match) {
  if (match.base === null || match.base === undefined) return [];
  const steps = [];
  for (let place = 0; `feature${place}` in match; place += 1) {
    const amount = match[`shap${place}`];
    const measured = match[`value${place}`] ?? null;
    const value = measured === null ? "" : ` = ${measured}`.replace("-", "−");
    if (amount) steps.push({ name: match[`feature${place}`], value, amount });
  }
  const rest = match.svm - match.base - d3.sum(steps, (step) => step.amount);
  if (Math.abs(rest) > 0.004) steps.push({ name: "All other features", value: "", amount: rest });
  let score = match.base;
  for (const step of steps) {
    step.from = score;
    score += step.amount;
    step.to = score;
  }
  return steps;
}

class MatchView {
  constructor(panel, data) {
    this.panel = panel;
    this.data = data;
    this.ranges = data.axes.map((_, place) =>
      d3.extent(data.matches.values(`observed${place}`).concat(data.matches.values(`predicted${place}`))),
    );
  }

  show(match, link) {
    this.panel.hidden = !match;
    if (!match) return;
    this.panel.querySelector("h3").textContent = `Match ${match.id}`;
    this.panel.querySelector(".story").textContent = matchStory(match, link, this.data);
    this.drawRetention(match, this.panel.querySelector(".retention"));
    this.drawContributions(match, this.panel.querySelector(".contributions"));
  }

  drawRetention(match, container) {
    container.replaceChildren();
    if (!this.data.axes.length) return;
    const height = MATCH.heading + MATCH.strip * this.data.axes.length + 22;
    const svg = addSvg(container, MATCH.width, height, "Observed against predicted retention");
    addText(svg, "Observed against predicted retention", { x: 12, y: 20, "font-weight": "bold" });
    this.data.axes.forEach((axis, place) => {
      const strip = add(svg, "g", { transform: `translate(0,${MATCH.heading + place * MATCH.strip})` });
      drawRetentionStrip(
        strip,
        axis,
        this.ranges[place],
        match[`observed${place}`],
        match[`predicted${place}`],
      );
    });
    const key = "● observed    ○ predicted    shaded: one fraction, or the model's mean error, either way";
    addText(svg, key, { x: 12, y: height - 9, fill: MUTED, "font-size": 11, style: "white-space: pre" });
  }

  drawContributions(match, container) {
    container.replaceChildren();
    const steps = scoreSteps(match);
    if (!steps.length) return;
    const bottom = MATCH.heading + MATCH.step * steps.length;
    const svg = addSvg(container, MATCH.width, bottom + 48, "What moved the score");
    addText(svg, "What moved the score", { x: 12, y: 20, "font-weight": "bold" });
    const reach = d3.extent(steps.flatMap((step) => [step.from, step.to]));
    const x = d3.scaleLinear(reach, [305, MATCH.width - 62]).nice();
    add(svg, "g", { transform: `translate(0,${bottom})`, color: MUTED }).call(d3.axisBottom(x).ticks(3));
    add(svg, "path", {
      d: `M${x(match.base)},${MATCH.heading}V${bottom}`,
      stroke: MUTED,
      "stroke-dasharray": "2 2",
    });
    steps.forEach((step, place) => {
      const y = MATCH.heading + place * MATCH.step;
      const [left, right] = d3.sort([x(step.from), x(step.to)]);
      const fill = step.amount > 0 ? BLUE : VERMILION;
      const name = shortened(step.name, 50 - step.value.length) + step.value;
      addText(svg, name, { x: 295, y: y + 14, "text-anchor": "end" })
        .append("title")
        .text(step.name);
      add(svg, "rect", { x: left, y: y + 3, width: Math.max(right - left, 1), height: 14, fill });
      addText(svg, signed(step.amount, 3), { x: right + 5, y: y + 14 });
    });
    const key = `SVM score, from ${signed(match.base, 3)} for the average match to ${signed(match.svm, 3)} for this one`;
    addText(svg, key, { x: 12, y: bottom + 39, fill: MUTED, "font-size": 11 });
  }
}

/** One dimension over the `range` of all matches. */
function drawRetentionStrip(strip, axis, range, observed, predicted) {
  const digits = axis.is_fraction ? 0 : 1;
  const unit = axis.unit && !axis.is_fraction ? ` ${axis.unit}` : "";
  const told = (value) => (value === null ? "unknown" : formatNumber(value, digits) + unit);
  addText(strip, axis.title, { x: 12, y: 12, "font-weight": "bold" });
  addText(strip, `observed ${told(observed)}, predicted ${told(predicted)}`, {
    x: MATCH.width - 14,
    y: 12,
    "text-anchor": "end",
  });
  if (range[0] === undefined) return;

  const tolerance = axis.is_fraction ? 1 : (axis.mean_error ?? 0);
  const x = d3.scaleLinear([range[0] - tolerance, range[1] + tolerance], [22, MATCH.width - 22]);
  const ticks = x.ticks(10).filter((tick) => !axis.is_fraction || Number.isInteger(tick));
  const scale = d3.axisBottom(x).tickValues(ticks).tickFormat(String).tickSize(3);
  add(strip, "g", { transform: "translate(0,37)", color: MUTED }).call(scale);
  if (predicted !== null) {
    const left = x(predicted - tolerance);
    add(strip, "rect", {
      x: left,
      y: 19,
      width: x(predicted + tolerance) - left,
      height: 18,
      fill: "#D3E6F2",
    });
    add(strip, "circle", {
      cx: x(predicted),
      cy: 28,
      r: 6.5,
      fill: "white",
      stroke: BLUE,
      "stroke-width": 2,
    });
  }
  if (observed !== null) add(strip, "circle", { cx: x(observed), cy: 28, r: 3.8 });
}
