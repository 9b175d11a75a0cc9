// The outcome of a trial in the playground.
import { block, h } from "./dom.js";
import { badge, button, causeOf, code, facts, muted } from "./parts.js";
import { placeOf } from "./rule.js";

/** @typedef {(place: Place) => void} Jump */

/** @param {string[] | undefined} items */
const listOf = (items) => Boolean(items?.length) && h("ul", {}, items?.map((item) => h("li", {}, code(item))));

/** @param {Resources} found */
export const resourceFacts = (found) => ({
  Paths: listOf(found.paths), Hosts: listOf(found.hosts), Commands: listOf(found.commands?.map((argv) => JSON.stringify(argv))), Unreadable: listOf(found.unreadable),
});

/**
 * @param {Place} place
 * @param {Jump} jump
 */
const placeLink = (place, jump, label = place.line ? `${place.file}:${place.line}` : String(place.file)) =>
  place.file && button(label, () => jump(place), { class: "link" });

/**
 * @param {Explanation} explanation
 * @param {Jump} jump
 */
function steps({ capabilities, unmatched, effects = [], objections = [] }, jump) {
  return h("ul", { class: "steps" },
    capabilities.map((tried) => h("li", {}, badge(tried.holds ? "hold" : tried.grants ? "grants" : "refuses"),
      h("div", {}, "capability ", code(tried.tool_pattern), " ", placeLink(tried, jump), tried.why && h("div", {}, muted(tried.why))))),
    effects.map((effect) => h("li", {}, badge(effect.outcome),
      h("div", {}, effect.kind || "unreadable", " ", code(effect.command?.join(" ") ?? effect.path ?? effect.host ?? effect.part), " ",
        placeLink(placeOf(effect.rule), jump), effect.why && h("div", {}, muted(effect.why))))),
    capabilities.length + effects.length === 0 && h("li", {}, muted(`No capability matches the tool. The context has: ${unmatched.join(", ") || "none"}.`)),
    objections.map(({ rule, element }) => h("li", {}, badge(rule), h("div", {}, "a rule says ", code(JSON.stringify(element))))));
}

/**
 * @param {Verdict} verdict
 * @param {Jump} jump
 */
function verdictParts(verdict, jump) {
  const { rule, explanation } = verdict;
  const flow = verdict.memory?.flow ?? [];
  const word = verdict.allow ? "allow" : verdict.reason === "held" ? "hold" : "deny";
  return [
    h("p", { class: "headline" }, badge(word), h("strong", {}, causeOf(verdict))),
    verdict.error && h("p", {}, verdict.error),
    facts({
      "Decided by": placeLink(placeOf(rule), jump, rule) || code(rule), Cause: verdict.cause, ...resourceFacts(explanation?.resources ?? {}),
      Obligations: code(JSON.stringify(verdict.obligations)), Labels: code(JSON.stringify(verdict.labels)),
      "Vouched for": listOf(flow.flatMap((part) => part.vouched ?? [])),
      "Not vouched for": listOf(flow.flatMap((part) => part.unvouched ?? [])),
    }),
    explanation && steps(explanation, jump),
  ];
}

/**
 * @param {Trial} trial
 * @param {Jump} jump
 */
export function explain({ errors = [], warnings = [], verdict, input }, jump) {
  /** @param {string} kind */
  const item = (kind) => (/** @type {Problem} */ problem) => h("li", {}, badge(kind), h("div", {}, placeLink(problem, jump), " ", problem.message));
  return [
    ...(verdict ? verdictParts(verdict, jump) : []),
    errors.length + warnings.length > 0 && h("ul", { class: "steps" }, errors.map(item("error")), warnings.map(item("warning"))),
    input && h("details", {}, h("summary", {}, "The input that rules see"), block(input)),
  ];
}
