"use strict";
// Downloads that the page makes from itself, so that it needs no folder beside it.

function download(name, content, type) {
  const anchor = document.createElement("a");
  anchor.href = URL.createObjectURL(new Blob([content], { type }));
  anchor.download = name.replace(/[^\w.-]+/g, "_");
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}

function downloadSvg(name, svg) {
  // XML forbids most control characters, which a user's names may hold.
  const text = new XMLSerializer().serializeToString(svg).replace(/[\x00-\x1f]/g, " ");
  download(`${name}.svg`, text, "image/svg+xml");
}

function csvCell(value) {
  if (value === null || value === undefined) return "";
  if (typeof value === "number") return String(Number(value.toPrecision(12)));
  // A spreadsheet would run such a text as a formula.
  const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : String(value);
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The byte order mark tells Excel that the text is UTF-8. */
function downloadCsv(name, rows) {
  const lines = rows.map((cells) => `${cells.map(csvCell).join(",")}\r\n`);
  download(`${name}.csv`, `\ufeff${lines.join("")}`, "text/csv");
}

function setUpFigure(figure) {
  const name = figure.id.replace("figure-", "");
  figure.querySelector(".save-svg").addEventListener("click", () => downloadSvg(name, figure.querySelector("svg")));
  figure.querySelector(".save-numbers")?.addEventListener("click", async (event) => {
    const bytes = Uint8Array.from(atob(event.target.dataset.packed), (character) => character.charCodeAt(0));
    const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    download(`${name}.csv`, await new Response(inflated).blob(), "text/csv");
  });
}

document.querySelectorAll("figure").forEach(setUpFigure);
