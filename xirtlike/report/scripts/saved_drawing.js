// A drawing as a file. It carries the notes and cautions that the page shows with it.

const measuringContext = document.createElement("canvas").getContext("2d");

/** With some room to spare, since the program that opens the file may have another font. */
function textWidth(text, size) {
  measuringContext.font = `100px ${FONT}`;
  return (1.08 * size * measuringContext.measureText(text).width) / 100;
}

function wrapped(text, width, size) {
  const lines = [];
  for (const word of text.split(/\s+/).filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && textWidth(longer, size) <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/** The failed checks and cautions of the first screen. */
function runCautions() {
  const checks = document.querySelectorAll(".verdict .failed span, .verdict .caution span");
  return [...checks].map((check) => `Caution: ${check.textContent}`);
}

/** Write `notes` from `top` down, as one group that is easy to move to a caption. Returns their bottom. */
function addNotes(svg, notes, top, width, size) {
  const lines = notes.flatMap((note) => wrapped(note, width - 2 * size, size));
  const group = add(svg, "g", { id: "notes", "font-size": size, fill: MUTED });
  lines.forEach((line, place) => addText(group, line, { x: size, y: top + 1.3 * size * (place + 1) }));
  return top + 1.3 * size * (lines.length + 0.5);
}

/** Let the button of `panel` download `svg` as it is shown, without what only serves the pointer. */
function addSaving(panel, svg, nameOf, { withCautions = false } = {}) {
  panel.querySelector(".save").addEventListener("click", () => {
    const copy = d3.select(svg.node().cloneNode(true));
    copy.selectAll(".target, .halo, [display=none]").remove();
    const { width, height: top } = svg.node().viewBox.baseVal;
    const notes = [...panel.querySelectorAll(".about, .note-on-view")].map((note) => note.textContent);
    const height = addNotes(copy, withCautions ? [...notes, ...runCautions()] : notes, top, width, 12);
    setAttributes(copy, { width, height, viewBox: `0 0 ${width} ${height}`, tabindex: null });
    downloadSvg(nameOf(), copy.node());
  });
}
