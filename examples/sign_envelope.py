"""Usage: python3 sign_envelope.py SESSION_FILE PAYLOAD_FILE [UNIX_SECONDS]"""

import base64
import json
import sys
import time
from pathlib import Path
from typing import Any

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey


def canonical(value: object) -> bytes:
    # The round trip turns keys such as 10 into strings before they are sorted.
    plain = json.loads(json.dumps(value, allow_nan=False))
    return json.dumps(plain, sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode("utf-8")


def sign(key: Ed25519PrivateKey, token: str, payload: dict[str, Any], timestamp: int) -> bytes:
    signed = {"payload": payload, "security_token": token, "timestamp": timestamp}
    signature = base64.b64encode(key.sign(canonical(signed))).decode()
    return canonical({**signed, "protocol": "seal/v1", "signature": signature})


if __name__ == "__main__":
    session = json.loads(Path(sys.argv[1]).read_bytes())
    payload = json.loads(Path(sys.argv[2]).read_bytes())
    timestamp = int(sys.argv[3]) if len(sys.argv) > 3 else int(time.time())
    key = Ed25519PrivateKey.from_private_bytes(base64.b64decode(session["private_key_b64"]))
    sys.stdout.buffer.write(sign(key, session["security_token"], payload, timestamp))
