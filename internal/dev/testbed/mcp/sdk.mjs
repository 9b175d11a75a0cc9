// Finds the official MCP SDK beside the program that MCP_SDK_BESIDE names.
import { realpathSync } from "node:fs";
import { createRequire } from "node:module";

const require = createRequire(realpathSync(process.env.MCP_SDK_BESIDE));

/** @type {(name: string) => any} */
export const sdk = (name) => require(`@modelcontextprotocol/sdk/${name}.js`);
