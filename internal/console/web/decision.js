// One record of the audit log: who asked, the rule that decided, and the receipt.
import { get, messageOf, request } from "./api.js";
import { openDialog } from "./dialog.js";
import { block, fill, h } from "./dom.js";
import { resourceFacts } from "./explanation.js";
import { badge, button, causeOf, code, download, facts, fault, isVerdict, linkTo, muted } from "./parts.js";
import { placeOf } from "./rule.js";

/** @import { Child } from "./dom.js" */

/**
 * @param {Found} found
 * @param {Operator} operator
 */
export function openDecision(found, operator) {
  const { record } = found;
  const mayPlay = !operator.read_only && !operator.tenant_id && !operator.hooks;
  const call = { context: record.scp ?? "", tool: record.tool ?? "", subject: record.sub ?? "", tenant: record.tenant_id ?? "" };
  openDialog(isVerdict(record) ? "Decision" : "Event", "drawer",
    h("p", { class: "headline" }, record.decision && badge(record.decision), code(record.tool ?? record.method), muted(causeOf(record))),
    facts({
      Time: record.time, Event: record.event, Detail: record.detail, Operator: record.operator,
      Subject: filterLink("subject", record.sub), Context: record.scp, Tenant: record.tenant_id, Execution: filterLink("execution", record.exec_id),
      "Request id": filterLink("request_id", record.request_id), Hold: code(record.approval_id),
      "Came by": [record.format, record.transport].filter(Boolean).join(" over "), Bundle: code(record.bundle),
      ...resourceFacts(record.resources ?? {}),
    }),
    record.rule && [h("h3", {}, "Deciding rule"), h("p", {}, code(record.rule)), mayPlay && later(excerpt(record))],
    mayPlay && call.context && call.tool && h("p", {}, h("a", { href: linkTo("playground", call) }, "Try this tool in the playground")),
    h("h3", {}, record.seal ? "Receipt" : "Proof of inclusion"), later(evidence(found, operator)),
    h("details", {}, h("summary", {}, "The whole record"), block(JSON.stringify(record, null, 2))));
}

/**
 * @param {string} name
 * @param {string | undefined} value
 */
const filterLink = (name, value) => value && h("a", { href: linkTo("decisions", { decision: "events", [name]: value }) }, value);

/** @param {Promise<Child[]>} content */
function later(content) {
  const place = h("div", {}, muted("Loading…"));
  content.then((children) => fill(place, children), (error) => fill(place, fault("Not available", messageOf(error))));
  return place;
}

/** @param {AuditRecord} record */
async function excerpt(record) {
  const { file, line } = placeOf(record.rule);
  if (!line) return [];
  /** @type {Sources} */
  const sources = await get("v1/playground");
  if (sources.revision !== record.bundle) return [muted("Another bundle is live now, so the rule's text is not shown.")];
  const first = Math.max(1, line - 2);
  const lines = sources.files.find(({ name }) => name === file)?.text?.split("\n").slice(first - 1, line + 4);
  return [lines && h("ol", { class: "excerpt", start: first },
    lines.map((text, at) => h("li", { "aria-current": first + at === line && "true" }, text.replaceAll("\t", "    "))))];
}

/**
 * @param {Found} found
 * @param {Operator} operator
 */
async function evidence({ index, record: { seal } }, operator) {
  if (!seal && operator.tenant_id) return [muted("This record has no action seal, and a tenant's operator gets receipts only.")];
  const text = await request("GET", seal ? `v1/audit/receipts/${encodeURIComponent(seal.provenance.auditLogId)}` : `v1/audit/proofs/${index}`);
  /** @type {Proof} */
  const { rowHash, leafIndex, treeHead } = JSON.parse(text);
  const name = `${seal ? "receipt" : "proof"}-${leafIndex}.json`;
  return [
    facts({
      "Place in the log": `record ${leafIndex}, in a tree of ${treeHead.treeSize}`, "Row hash": code(rowHash), "Root hash": code(treeHead.rootHash),
      "Signed with": code(treeHead.keyId), "Risk score": seal?.riskScore, Signals: seal?.signalCategories.join(", "),
    }),
    h("p", { class: "actions" }, button("Download", () => download(name, text)),
      seal ? muted("This page has not checked it: ", code("pdp verify"), " does.") : muted("This page has not checked it. Receipts need ", code("--action-seals"), ".")),
  ];
}
