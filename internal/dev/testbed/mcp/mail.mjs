// A stdio mail server on the official MCP SDK: `mail.mjs INBOX OUTBOX`. INBOX is a JSON file of messages.
// Sending a mail appends it to the file OUTBOX as a line of JSON, and reaches no network.
import { appendFileSync, readFileSync } from "node:fs";
import { sdk } from "./sdk.mjs";

const [inbox, outbox] = process.argv.slice(2);
const types = sdk("types");
const { Server } = sdk("server/index");
const { StdioServerTransport } = sdk("server/stdio");

const text = { type: "string" };
const tools = [
  { name: "read_inbox", inputSchema: { type: "object" }, annotations: { readOnlyHint: true } },
  { name: "send_mail", inputSchema: { type: "object", properties: { to: text, body: text }, required: ["to"] } },
];

/** @param {{name: string, arguments?: object}} call */
function run(call) {
  switch (call.name) {
    case "read_inbox":
      return readFileSync(inbox, "utf8");
    case "send_mail":
      appendFileSync(outbox, `${JSON.stringify(call.arguments)}\n`);
      return "Sent.";
    default:
      throw new types.McpError(types.ErrorCode.InvalidParams, `there is no tool ${call.name}`);
  }
}

const server = new Server({ name: "mail", version: "1" }, { capabilities: { tools: {} } });
server.setRequestHandler(types.ListToolsRequestSchema, () => ({ tools }));
server.setRequestHandler(types.CallToolRequestSchema, (/** @type {any} */ { params }) => ({
  content: [{ type: "text", text: run(params) }],
}));
await server.connect(new StdioServerTransport());
