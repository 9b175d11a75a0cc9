// Requests to the admin API. The token travels in a header only, and lasts as long as the tab.

const tokenKey = "pdp.token";
const patience = 40_000;
// The console may be mounted below a path of a proxy.
const root = new URL("..", import.meta.url);

export class Refusal extends Error {
  /**
   * @param {number} status is 0 when no answer came.
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {unknown} error
 * @param {number} status
 */
export const isStatus = (error, status) => error instanceof Refusal && error.status === status;

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** @param {string} token is empty to forget it. */
export function keepToken(token) {
  if (token) sessionStorage.setItem(tokenKey, token);
  else sessionStorage.removeItem(tokenKey);
}

/** Takes the key of a link that a command has printed, and removes it from the address bar. */
export function keepKeyOfLink() {
  const key = /^#key=(\w+)$/.exec(location.hash)?.[1];
  if (!key) return;
  keepToken(key);
  history.replaceState(null, "", location.pathname);
}

export const hasToken = () => sessionStorage.getItem(tokenKey) !== null;

/**
 * Returns the answer's text. A 401 also fires "unauthorized" at the window.
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 */
export async function request(method, path, body) {
  const token = sessionStorage.getItem(tokenKey);
  const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
  if (body) headers.set("Content-Type", "application/json");
  let response, text;
  try {
    const signal = AbortSignal.timeout(patience);
    response = await fetch(new URL(path, root), { method, headers, signal, redirect: "error", body: body ? JSON.stringify(body) : null });
    text = await response.text();
  } catch {
    throw new Refusal(0, "pdp does not answer");
  }
  if (response.ok) return text;
  // A late answer about an earlier token must not drop a new one.
  if (response.status === 401 && token === sessionStorage.getItem(tokenKey)) dispatchEvent(new Event("unauthorized"));
  throw new Refusal(response.status, explanationIn(text) ?? `the server answered ${response.status}`);
}

/**
 * @param {string} text
 * @returns {string | undefined}
 */
function explanationIn(text) {
  try {
    return JSON.parse(text).error;
  } catch {
    return undefined; // It is a proxy's own page.
  }
}

/**
 * @param {string} path
 * @param {Record<string, string | undefined>} query whose empty members are left out.
 * @returns {Promise<any>}
 */
export async function get(path, query = {}) {
  const given = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) if (value) given.set(name, value);
  return JSON.parse(await request("GET", given.size ? `${path}?${given}` : path));
}

/**
 * @param {string} path
 * @param {object} body
 * @returns {Promise<any>}
 */
export const post = async (path, body) => JSON.parse(await request("POST", path, body));
