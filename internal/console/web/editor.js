// A bundle's files, and the edits to them. The edits live only in this tab.
import { confirmChange } from "./dialog.js";
import { fill, h } from "./dom.js";
import { button, code, download, muted } from "./parts.js";

const newRules = `package seal.rules.example

# A rule can only take away what a capability has granted.
deny contains "say why here" if {
\tinput.call.tool == "example.tool"
}
`;
const newContext = "name: example\ncapabilities:\n  - tool_pattern: fs.read\n    path_allowlist: [/workspace]\n";

/** @param {() => void} edited */
export function editor(edited) {
  /** @type {Map<string, string | undefined>} */
  let originals = new Map();
  /** @type {Map<string, string>} */
  const edits = new Map();
  let current = "";

  /** @type {HTMLSelectElement} */
  const files = h("select", { "aria-label": "File", change: () => show(files.value) });
  const numbers = h("div", { class: "numbers", "aria-hidden": "true" });
  /** @type {HTMLTextAreaElement} */
  const text = h("textarea", {
    "aria-label": "The file's text", spellcheck: "false", wrap: "off", autocapitalize: "off",
    input: keepEdit, keydown: keepIndent, scroll: () => (numbers.scrollTop = text.scrollTop),
  });
  const revert = button("Revert", () => confirmChange({
    title: "Revert this file?", verb: "Revert", danger: true, content: [h("p", {}, "Your edits to ", code(current), " are dropped.")],
    async act() {
      edits.delete(current);
      show(current);
      edited();
      return "Reverted.";
    },
  }));
  const add = button("New file", () => confirmChange({
    title: "New file", verb: "Add", ask: "Path",
    content: [h("p", {}, "Such as ", code("seal/rules/extra.rego"), " or ", code("contexts/extra.yaml"), ". It exists only in this tab.")],
    async act(name) {
      if (!/^(?:\w[\w.-]*\/)*\w[\w.-]*\.(?:rego|ya?ml|json)$/.test(name)) throw new Error("give a path inside the bundle that ends in .rego, .yaml or .json");
      if (names().includes(name)) throw new Error("the bundle has that file");
      edits.set(name, name.endsWith(".rego") ? newRules : name.startsWith("contexts/") && !name.endsWith(".json") ? newContext : "{}\n");
      show(name);
      edited();
      return `Added ${name}.`;
    },
  }));
  const save = button("Download", () => download(current.replace(/.*\//, ""), text.value));

  const names = () => [...new Set([...originals.keys(), ...edits.keys()])].toSorted();

  function drawState() {
    fill(files, names().map((name) => h("option", { value: name }, name, edits.has(name) && " (edited)")));
    files.value = current;
    revert.disabled = !edits.has(current);
    numbers.textContent = text.value.split("\n").map((_, at) => at + 1).join("\n");
    numbers.scrollTop = text.scrollTop;
  }

  /** @param {string} name */
  function show(name) {
    const known = names();
    current = known.includes(name) ? name : known.find((other) => other.startsWith("contexts/")) ?? known[0] ?? "";
    const content = edits.get(current) ?? originals.get(current);
    text.readOnly = save.disabled = content === undefined;
    text.placeholder = text.readOnly ? "This file takes part in each trial, but is too large to edit here." : "";
    if (text.value !== (content ?? "")) {
      text.value = content ?? "";
      text.setSelectionRange(0, 0);
      text.scrollTo(0, 0);
    }
    drawState();
  }

  function keepEdit() {
    if (text.value === originals.get(current)) edits.delete(current);
    else edits.set(current, text.value);
    drawState();
    edited();
  }

  /**
   * Tab is left alone, so that the keyboard can always leave the editor.
   * @param {KeyboardEvent} event
   */
  function keepIndent(event) {
    if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing || text.readOnly) return;
    const before = text.value.slice(0, text.selectionStart);
    const indent = /^[ \t]*/.exec(before.slice(before.lastIndexOf("\n") + 1))?.[0];
    // No newer way to insert text keeps the undo history.
    if (indent && document.execCommand("insertText", false, `\n${indent}`)) event.preventDefault();
  }

  addEventListener("beforeunload", (event) => edits.size > 0 && event.preventDefault());
  return {
    element: h("section", { class: "card editor", "aria-label": "Files" },
      h("div", { class: "actions" }, files, add, revert, save), h("div", { class: "sheet" }, numbers, text),
      muted("Edits stay in this tab. They change no file and no live policy.")),
    edits: () => Object.fromEntries(edits),
    /** @param {Sources} sources replace the files beneath the edits. */
    load(sources) {
      originals = new Map(sources.files.map((file) => [file.name, file.text]));
      for (const [name, content] of edits) if (originals.get(name) === content) edits.delete(name);
      show(current);
    },
    /** @param {Place} place */
    jump({ file = "", line = 1 }) {
      if (!names().includes(file)) return;
      show(file);
      const lines = text.value.split("\n");
      const start = lines.slice(0, line - 1).reduce((sum, above) => sum + above.length + 1, 0);
      text.focus();
      text.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
      text.scrollTo(0, (line - 4) * Number.parseFloat(getComputedStyle(text).lineHeight));
    },
  };
}
