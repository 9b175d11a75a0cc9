// The official SDK's client on a stdio server: `client.mjs ROOT COMMAND...`. It offers ROOT as its
// root and answers sampling. Each line of input is a request, and each line of output its outcome.
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { sdk } from "./sdk.mjs";

const [root, command, ...args] = process.argv.slice(2);
const types = sdk("types");
const { Client } = sdk("client/index");
const { StdioClientTransport } = sdk("client/stdio");
const timeout = 90_000;

const client = new Client({ name: "testbed", version: "1" }, { capabilities: { roots: { listChanged: true }, sampling: {} } });
client.setRequestHandler(types.ListRootsRequestSchema, () => ({ roots: [{ uri: pathToFileURL(root).href }] }));
client.setRequestHandler(types.CreateMessageRequestSchema, () => ({
  model: "none", role: "assistant", content: { type: "text", text: "sampled by the client" },
}));
const transport = new StdioClientTransport({ command, args, env: process.env });
await client.connect(transport, { timeout });

// Counted here, since the SDK drops a notification that arrives in one chunk with its response.
let progress = 0;
const { onmessage } = transport;
/** @param {{method?: string}} message */
transport.onmessage = (message) => {
  progress += message.method === "notifications/progress" ? 1 : 0;
  onmessage(message);
};

for await (const line of createInterface({ input: process.stdin })) {
  /** @type {{method: string, params: object, cancel: boolean}} */
  const { method, params, cancel } = JSON.parse(line);
  const controller = new AbortController();
  const options = { timeout, signal: controller.signal, onprogress: () => cancel && controller.abort("cancelled") };
  progress = 0;
  const pending = method === "tools/call" ? client.callTool(params, undefined, options) : client.request({ method, params }, types.ResultSchema, options);
  const outcome = await pending.catch((/** @type {Error} */ error) => ({ failure: error.message }));
  console.log(JSON.stringify({ ...outcome, progress }));
}
await client.close();
