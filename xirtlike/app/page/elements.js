"use strict";
// Building the page, and asking the server. Users' text only ever becomes a text node.

const TOKEN = new URLSearchParams(location.search).get("token");
let setup; // the forms, the linkers and the limits: see routes.setup

/** An element with attributes, or with listeners for names such as `onclick`. */
function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else if (value !== false && value !== null) made.setAttribute(name, value === true ? "" : value);
  }
  return fill(made, ...children);
}

/** Replace the children. Lists are opened, and whatever is false or empty is left out. */
function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return parent;
}

function button(text, onclick, attributes = {}) {
  return element("button", { type: "button", onclick, ...attributes }, text);
}

function heading(...parts) {
  return element("h1", { tabindex: -1 }, parts);
}

function address(path, parameters = {}) {
  return `/api/${path}?${new URLSearchParams({ ...parameters, token: TOKEN })}`;
}

/** The server's refusal: messages by the field that they belong to, or by "". */
class Refusal extends Error {
  constructor(refusals) {
    super(Object.values(refusals).join(" "));
    this.refusals = refusals;
  }
}

async function ask(path, { parameters, method = "GET", body, signal } = {}) {
  const offline = document.getElementById("offline");
  let response;
  try {
    response = await fetch(address(path, parameters), { method, body, signal });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    offline.hidden = false;
    throw new Refusal({ "": "xirtlike does not answer." });
  }
  offline.hidden = true;
  if (response.ok) return response.json();
  throw new Refusal(response.status === 422 ? (await response.json()).refusals : { "": await response.text() });
}

function send(path, content = {}, signal = undefined) {
  return ask(path, { method: "POST", body: JSON.stringify(content), signal });
}

/** Call `step` now and then, until it returns false or the view is left. */
async function keepAsking(signal, milliseconds, step) {
  while (!signal.aborted) {
    try {
      if ((await step()) === false) return;
    } catch (error) {
      if (!(error instanceof Refusal) && error.name !== "AbortError") throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
  }
}

/** A label, its controls, a line of help, and places for a refusal and for what was recognised. */
function fieldRow(id, label, control, help, ...beside) {
  control.id = id;
  control.setAttribute("aria-describedby", `${id}-refusal ${id}-help`);
  const refusal = element("p", { id: `${id}-refusal`, class: "refusal", role: "alert" });
  const recognised = element("div", { class: "recognised", role: "status" });
  const helpLine = element("p", { id: `${id}-help`, class: "help" }, help);
  const controls = element("div", { class: "controls" }, control, beside);
  const row = element(
    "div",
    { class: "field" },
    element("label", { for: id }, label),
    element("div", {}, controls, refusal, helpLine, recognised),
  );
  function refuse(message = "") {
    if (refusal.textContent !== message) refusal.textContent = message;
    control.setAttribute("aria-invalid", Boolean(message));
    for (let around = row; message && (around = around.parentElement?.closest("details")); ) around.open = true;
  }
  return { row, control, recognised, refuse };
}

/** A modal dialog that is gone once it closes. */
function openDialog(title, ...content) {
  const dialog = element("dialog", { "aria-label": title }, element("h2", {}, title), content);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

function cautionBox(title, texts) {
  if (!texts.length) return null;
  const items = texts.map((text) => element("li", {}, text));
  return element("section", { class: "cautions" }, element("h2", {}, title), element("ul", {}, items));
}

function sizeText(bytes) {
  if (bytes >= 1e9) return `${(bytes / 1e9).toFixed(1)} GB`;
  return bytes >= 1e6 ? `${(bytes / 1e6).toFixed(1)} MB` : `${Math.ceil(bytes / 1e3)} kB`;
}

function lastPart(path) {
  return path.split(/[\\/]/).filter(Boolean).at(-1) ?? path;
}

function words(name) {
  return name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}
