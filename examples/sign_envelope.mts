// Usage: node sign_envelope.mjs SESSION_FILE PAYLOAD_FILE [UNIX_SECONDS]
import { createPrivateKey, sign as signBytes, type KeyObject } from "node:crypto";
import { readFileSync } from "node:fs";

type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

// Objects are written member by member, because JSON.stringify puts keys such as "2" before "10".
function canonical(value: Json): string {
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonical).join(",")}]`;
  const members = Object.entries(value)
    .toSorted(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b)))
    .map(([name, member]) => `${JSON.stringify(name)}:${canonical(member)}`);
  return `{${members.join(",")}}`;
}

function sign(key: KeyObject, token: string, payload: object, timestamp: number): string {
  // The round trip drops undefined members and turns dates into strings before anything is signed.
  const plain: Json = JSON.parse(JSON.stringify(payload));
  const signed = { payload: plain, security_token: token, timestamp };
  const signature = signBytes(null, Buffer.from(canonical(signed)), key).toString("base64");
  return canonical({ ...signed, protocol: "seal/v1", signature });
}

// Node reads a private key as PKCS #8, which for Ed25519 is a fixed prefix and the 32-byte seed.
function keyFromSeed(seed: Buffer): KeyObject {
  const prefix = Buffer.from("302e020100300506032b657004220420", "hex");
  return createPrivateKey({ key: Buffer.concat([prefix, seed]), format: "der", type: "pkcs8" });
}

const [sessionFile, payloadFile, seconds] = process.argv.slice(2);
const session = JSON.parse(readFileSync(sessionFile, "utf8"));
const payload = JSON.parse(readFileSync(payloadFile, "utf8"));
const timestamp = seconds ? Number(seconds) : Math.floor(Date.now() / 1000);
const key = keyFromSeed(Buffer.from(session.private_key_b64, "base64"));
process.stdout.write(sign(key, session.security_token, payload, timestamp));
