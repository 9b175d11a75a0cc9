// The console: signs in, offers the pages that the operator may use, and keeps the open one fresh.
import { get, hasToken, isStatus, keepKeyOfLink, keepToken, messageOf } from "./api.js";
import { failedLoad, waitingCalls } from "./attention.js";
import { bundlesView } from "./bundles.js";
import { decisionsView } from "./decisions.js";
import { openDialog } from "./dialog.js";
import { fill, h, reconcile } from "./dom.js";
import { frame } from "./frame.js";
import { holdsView } from "./holds.js";
import { shortCut } from "./keys.js";
import { badge, button, fault, muted } from "./parts.js";
import { playgroundView } from "./playground.js";
import { sessionsView } from "./sessions.js";
import { signInForm } from "./signin.js";

const refreshEvery = 2000;

/** @param {Operator} operator */
function pagesOf(operator) {
  const ofServer = !operator.tenant_id && !operator.hooks;
  const pages = [
    { path: "decisions", title: "Decisions", make: decisionsView, offered: true },
    { path: "holds", title: "Held calls", make: holdsView, mark: waitingCalls(), offered: true },
    { path: "sessions", title: "Sessions", make: sessionsView, offered: !operator.hooks },
    { path: "bundles", title: "Bundles", make: bundlesView, mark: failedLoad(), offered: ofServer },
    { path: "playground", title: "Playground", make: playgroundView, offered: ofServer && !operator.read_only },
  ];
  return pages.filter((page) => page.offered).map(({ path, title, make, mark }) => ({
    path, title, mark, view: make(operator), link: h("a", { href: `#/${path}` }, title, mark?.element),
  }));
}

function signOut() {
  keepToken("");
  location.reload();
}

/**
 * Asks for a new token over the open page, so that an expired one loses no edits.
 * @param {Operator} operator
 */
function signInAgain(operator) {
  if (document.querySelector(".signin")) return;
  keepToken("");
  const dialog = openDialog("Your token is no longer accepted", "question", signInForm((next) => {
    if (JSON.stringify(next) === JSON.stringify(operator)) dialog.close();
    else location.reload();
  }));
  dialog.addEventListener("close", () => hasToken() || signOut());
}

/** @param {Operator} operator */
function run(operator) {
  const pages = pagesOf(operator);
  const main = frame(h("nav", { "aria-label": "Pages" }, pages.map((page) => page.link)),
    muted(operator.name), operator.tenant_id && muted(`tenant ${operator.tenant_id}`), operator.read_only && badge("read-only"),
    button("Sign out", signOut, { class: "quiet" }));
  const trouble = h("div");
  let current = pages[0];

  async function refresh() {
    const page = current;
    for (const other of pages) other.mark?.refresh(other === page);
    const failures = await page?.view.refresh().then(() => [], (error) => [messageOf(error)]);
    if (page === current) reconcile(trouble, failures ?? [], (text) => fault("This page is not up to date", text));
  }

  function route() {
    const [, path, query] = /^#\/(\w+)\??(.*)/.exec(location.hash) ?? [];
    const page = pages.find((candidate) => candidate.path === path) ?? pages[0];
    if (!page) return;
    current = page;
    for (const { link } of pages) link.ariaCurrent = link === page.link ? "page" : null;
    for (const dialog of document.querySelectorAll("dialog")) dialog.close();
    document.title = `${page.title} · pdp`;
    if (!page.view.element.isConnected) fill(main, h("h1", { class: "unseen" }, page.title), fill(trouble), page.view.element).focus();
    page.view.open?.(new URLSearchParams(query));
    return refresh();
  }

  /** @returns {Promise<void>} */
  async function poll() {
    if (!document.hidden && !document.querySelector(".signin")) await refresh();
    setTimeout(poll, refreshEvery);
  }

  addEventListener("hashchange", route);
  addEventListener("keydown", shortCut);
  addEventListener("changed", refresh);
  addEventListener("unauthorized", () => signInAgain(operator));
  route()?.then(() => setTimeout(poll, refreshEvery));
}

keepKeyOfLink();
// This works without a token of ours where a proxy adds one.
get("v1/operator").then(run, (error) => {
  const card = h("section", { class: "card entrance" }, h("h1", {}, "Sign in to the console"),
    !isStatus(error, 401) && fault("Not signed in", messageOf(error)), signInForm(run));
  fill(frame(null), card).querySelector("input")?.focus();
});
