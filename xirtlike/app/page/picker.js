// Choosing among the computer's own files and folders. Nothing is copied.

/** Resolves to the chosen paths; to none if the user gives up. */
function pickPaths(title, { start = "", several = false }) {
  let chosen = new Set();
  let shown;
  const path = element("input", { "aria-label": "Folder", spellcheck: "false" });
  const up = button("Up", () => shown.parent && open(shown.parent, true));
  const places = element("div", { role: "group", "aria-label": "Places" });
  const list = element("ul", { "aria-label": "Files and folders" });
  const note = element("span", { class: "muted", role: "status" });
  const choose = button("", () => finish(chosen.size ? [...chosen] : [shown.path]), { class: "primary" });
  const all = several && button("Tick all files", tickAll);
  const goTo = (event) => {
    event.preventDefault();
    open(path.value, true);
  };
  const dialog = openDialog(
    title,
    element("form", { class: "address", onsubmit: goTo }, path, element("button", {}, "Go"), up),
    element("div", { class: "picker" }, places, list),
    element("div", { class: "actions" }, choose, all, button("Cancel", () => dialog.close()), note),
  );
  let result = [];

  function finish(paths) {
    result = paths;
    localStorage.setItem("folder", shown.path);
    dialog.close();
  }

  function tick(entry, isTicked) {
    if (!several) chosen = new Set();
    if (isTicked) chosen.add(entry.path);
    else chosen.delete(entry.path);
    choose.textContent = chosen.size ? `Choose ${chosen.size} ticked` : "Choose this folder";
  }

  function tickAll() {
    list.querySelectorAll(".file input:not(:checked)").forEach((box) => box.click());
  }

  function line(entry, number) {
    const box = element("input", {
      id: `entry-${number}`,
      name: "entry",
      type: several ? "checkbox" : "radio",
      checked: chosen.has(entry.path),
      "aria-label": entry.name,
      onchange: () => tick(entry, box.checked),
    });
    if (entry.is_folder) return element("li", {}, box, button(`${entry.name} ›`, () => open(entry.path, true)));
    const name = element("label", { for: box.id, ondblclick: () => finish([...new Set([...chosen, entry.path])]) }, entry.name);
    const size = element("span", { class: "muted number" }, entry.size !== null && sizeText(entry.size));
    return element("li", { class: "file" }, box, name, size);
  }

  async function open(folder, takesFocus = false) {
    try {
      shown = await ask("folder", { parameters: { path: folder } });
    } catch (refusal) {
      note.textContent = refusal.message;
      if (!shown && folder) await open("");
      return;
    }
    tick({}, false);
    path.value = shown.path;
    note.textContent = shown.left_out ? `${shown.left_out} more are not shown; paste their paths.` : "";
    fill(places, shown.places.map(([name, place]) => button(name, () => open(place, true))));
    fill(list, shown.entries.map(line), !shown.entries.length && element("li", { class: "muted" }, "This folder is empty."));
    list.scrollTop = 0;
    if (takesFocus) (list.querySelector("input") ?? choose).focus();
  }

  open(start || localStorage.getItem("folder") || "");
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(result)));
}

/** A browser does not tell where a dropped file lies, so a copy is sent. Returns the copy's path. */
async function uploaded(file) {
  if (file.size > setup.upload_limit) {
    const limit = sizeText(setup.upload_limit);
    throw new Refusal({ "": `${file.name} is over ${limit}, too large to drop. Choose it with Browse, which copies nothing.` });
  }
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw new Refusal({ "": `${file.name} cannot be dropped. Choose a folder with Browse.` });
  }
  return (await ask("upload", { method: "PUT", body: file, parameters: { name: file.name } })).path;
}
