import { get, isStatus, messageOf, post } from "./api.js";
import { fill, h } from "./dom.js";
import { editor } from "./editor.js";
import { explain } from "./explanation.js";
import { card, code, fault, field, input, muted } from "./parts.js";

/** @returns {View} */
export function playgroundView() {
  const call = {
    context: input("context"), tool: input("tool"), arguments: h("textarea", { rows: 3, spellcheck: "false" }),
    method: input("method", "tools/call"),
    subject: input("subject", "agent"), tenant: input("tenant", "the context's own"), claims: input("claims", "{}"), now: input("now", "the clock"),
    workspace: input("workspace", "none"), home: input("home", "none"),
    task: input("task", "none"), labels: input("labels", "none, or such as untrusted"),
  };
  const contexts = h("datalist", { id: "contexts" });
  call.context.setAttribute("list", contexts.id);
  call.tool.value = "fs.read";
  call.arguments.value = '{"path": "/workspace/notes.txt"}';
  const base = muted();
  const outcome = h("div", { class: "outcome", "aria-live": "polite" }, muted("Try a call to see the verdict, and the way to it."));
  const go = h("button", { class: "primary", "aria-keyshortcuts": "Control+Enter" }, "Try the call");
  let [digest, changes] = ["", 0];

  /** Marks the verdict as that of an earlier text. */
  function changed() {
    changes++;
    outcome.classList.toggle("stale", outcome.querySelector(".badge") !== null);
  }
  const files = editor(changed);

  /** @param {string[]} names */
  const offerContexts = (names) => fill(contexts, names.map((value) => h("option", { value })));

  async function load() {
    /** @type {Sources} */
    const sources = await get("v1/playground");
    digest = sources.digest;
    files.load(sources);
    offerContexts(sources.contexts);
    call.context.value ||= sources.contexts[0] ?? "";
    fill(base, "on revision ", code(sources.revision));
  }

  /** @returns {Promise<Trial>} */
  const send = () => post("v1/playground", {
    digest, edits: files.edits(), call: Object.fromEntries(Object.entries(call).map(([name, control]) => [name, control.value])),
  });

  /** @param {Event} event */
  async function submit(event) {
    event.preventDefault();
    if (outcome.ariaBusy) return;
    outcome.ariaBusy = go.ariaDisabled = "true";
    const [changesBefore, digestBefore] = [changes, digest];
    try {
      const trial = await send().catch((error) => (isStatus(error, 409) ? load().then(send) : Promise.reject(error)));
      if (trial.contexts) offerContexts(trial.contexts);
      fill(outcome, digest !== digestBefore && h("p", { class: "muted" }, "The bundle has changed. The files that you have not edited are the new ones."),
        explain(trial, files.jump));
    } catch (error) {
      fill(outcome, fault("The call was not tried", messageOf(error)));
    }
    outcome.classList.toggle("stale", changes !== changesBefore);
    outcome.ariaBusy = go.ariaDisabled = null;
  }

  const caller = h("details", {}, h("summary", {}, "Caller and time"),
    h("div", { class: "pair" }, field("Subject", call.subject), field("Tenant", call.tenant), field("Claims (JSON)", call.claims), field("Time", call.now),
      field("Workspace", call.workspace), field("Home", call.home), field("Task", call.task), field("Session's labels", call.labels)));
  const form = h("form", { submit, input: changed },
    h("div", { class: "pair" }, field("Context", call.context), field("Tool", call.tool), field("Method", call.method)),
    contexts, field("Arguments (JSON)", call.arguments), caller,
    h("p", { class: "actions" }, go, h("kbd", {}, "Ctrl+Enter"), base));
  /** @param {KeyboardEvent} event */
  const keydown = (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && submit(event);
  return {
    element: h("div", { class: "playground", keydown }, files.element, h("div", { class: "page" }, card("Call", form), card("Verdict", outcome))),
    refresh: async () => (digest ? undefined : load()),
    open(query) {
      if (!query.has("tool")) return;
      for (const [name, control] of Object.entries(call)) control.value = query.get(name) ?? "";
      call.arguments.value = "{}";
      caller.open = true;
      changed();
    },
  };
}
