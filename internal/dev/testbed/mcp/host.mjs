// Serves a stdio MCP server on loopback through the official SDK's HTTP transport, with a process
// for each session: `host.mjs PORT COMMAND...`.
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { sdk } from "./sdk.mjs";

const [port, command, ...args] = process.argv.slice(2);
const { StreamableHTTPServerTransport } = sdk("server/streamableHttp");
const { StdioClientTransport } = sdk("client/stdio");

/** @type {Map<string, any>} */
const sessions = new Map();

async function open() {
  const child = new StdioClientTransport({ command, args });
  const http = new StreamableHTTPServerTransport({
    sessionIdGenerator: randomUUID,
    onsessioninitialized: (/** @type {string} */ id) => sessions.set(id, http),
  });
  // What the server says of its own accord goes on the stream of the latest request, while that is open.
  /** @type {string | number | undefined} */
  let latest;
  http.onmessage = (/** @type {any} */ message) => {
    latest = message.method ? (message.id ?? latest) : latest;
    return child.send(message);
  };
  child.onmessage = (/** @type {any} */ message) => {
    latest = !message.method && message.id === latest ? undefined : latest;
    return http.send(message, { relatedRequestId: latest }).catch(console.error);
  };
  http.onclose = () => sessions.delete(http.sessionId) && child.close();
  await child.start();
  return http;
}

createServer(async (request, response) => {
  const id = request.headers["mcp-session-id"];
  const session = id ? sessions.get(String(id)) : await open();
  await (session ? session.handleRequest(request, response) : response.writeHead(404).end());
}).listen(Number(port), "127.0.0.1");
