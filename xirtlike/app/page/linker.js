// Defining a crosslinker of one's own.

const LINKER_EXAMPLES = { mass: "138.06808", sites: "K nterm", minor_sites: "S T Y", mono_links: "156.0786 155.0946" };

/** Resolves to the name of the linker that was kept, or to "". It starts from the user's linker `name`. */
function defineLinker(name) {
  const before = setup.own_linkers[name] ?? {};
  const rows = {};
  for (const { key, description, default: standard } of setup.linker_fields) {
    const example = LINKER_EXAMPLES[key] && `such as ${LINKER_EXAMPLES[key]}`;
    const input = element("input", { value: [before[key] ?? []].flat().join(" "), placeholder: example ?? null });
    const label = [words(key), standard && element("small", {}, "optional")];
    rows[key] = fieldRow(`linker-${key}`, label, input, description);
  }
  let kept = "";

  async function keep(event) {
    event.preventDefault();
    const texts = Object.fromEntries(Object.entries(rows).map(([key, { control }]) => [key, control.value]));
    try {
      kept = (await send("linkers", texts)).name;
      setup = await ask("setup");
      dialog.close();
    } catch ({ refusals }) {
      for (const [key, row] of Object.entries(rows)) row.refuse(refusals[key] ?? (key === "name" ? refusals[""] : ""));
      dialog.querySelector("[aria-invalid=true]")?.focus();
    }
  }

  const actions = [element("button", { class: "primary" }, "Keep"), button("Cancel", () => dialog.close())];
  const dialog = openDialog(
    "Your own crosslinker (masses in daltons)",
    element("form", { onsubmit: keep }, Object.values(rows).map(({ row }) => row), element("div", { class: "actions start" }, actions)),
  );
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(kept)));
}
