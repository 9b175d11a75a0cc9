openapi: 3.1.0
info:
  title: pdp
  version: "1"
  description: >-
    The two HTTP listeners of `pdp serve`. An operation's tag names its listener.
    The gRPC listener speaks Envoy's own ext_authz and ext_proc protocols.
  license: {name: Apache License 2.0, identifier: Apache-2.0}
servers:
  - url: "{listener}"
    variables:
      listener: {default: "http://127.0.0.1:8181", description: "Use http://127.0.0.1:8282 for the operations tagged admin."}
tags:
  - {name: http, description: For proxies and agents.}
  - {name: admin, description: For operators.}
security: [{operator: []}]

paths:
  /v1/decide:
    post:
      tags: [http]
      summary: Decide a call
      security: []
      parameters:
        - {name: tool, in: query, schema: {type: string}, description: "The tool, where the payload is only its arguments."}
        - {name: format, in: query, schema: {type: string, default: seal}, description: "With basil, the request and a sealed answer are application/cose."}
        - {name: service, in: query, schema: {type: string}, description: "The service, for formats that sign one."}
      requestBody: {$ref: "#/components/requestBodies/Envelope"}
      responses:
        "200": {$ref: "#/components/responses/Allow"}
        4XX: {$ref: "#/components/responses/Denial"}
        "503": {$ref: "#/components/responses/Denial"}
  /v1/ext_authz/{path}:
    post:
      tags: [http]
      summary: Decide for a proxy's HTTP authorization check
      description: Takes any method and any path from /v1/ext_authz down. Code 3002 travels as 403, never as a 5xx.
      security: []
      parameters: [{$ref: "#/components/parameters/Path"}]
      requestBody: {$ref: "#/components/requestBodies/Envelope"}
      responses:
        "200": {$ref: "#/components/responses/Allow"}
        4XX: {$ref: "#/components/responses/Denial"}
  /v1/invoke:
    post:
      tags: [http]
      summary: Decide a call and forward it to the tool
      description: Needs --upstream or --upstream-command. MCP's GET and DELETE carry their envelope in a header.
      security: []
      requestBody: {$ref: "#/components/requestBodies/Envelope"}
      responses: &invoked
        2XX: {description: "The tool's reply as it is, streamed if the tool streams."}
        4XX: {$ref: "#/components/responses/Denial"}
        5XX: {$ref: "#/components/responses/Denial"}
  /v1/invoke/{path}:
    post:
      tags: [http]
      summary: The same for a path that --routes covers
      security: []
      parameters: [{$ref: "#/components/parameters/Path"}]
      requestBody: {$ref: "#/components/requestBodies/Envelope"}
      responses: *invoked
  /v1/seal/invoke:
    post:
      tags: [http]
      summary: Decide and forward, in the official SDKs' dialect
      security: []
      requestBody: {$ref: "#/components/requestBodies/Envelope"}
      responses:
        "200":
          description: The tool's reply, under `payload`.
          content: {application/json: {schema: {type: object, properties: {status: {type: string}, payload: {}}}}}
        4XX: {$ref: "#/components/responses/NestedError"}
        5XX: {$ref: "#/components/responses/NestedError"}
  /v1/seal/attest:
    post:
      tags: [http]
      summary: Start a session for a workload that proves itself, or that has a grant
      security: [{workloadToken: []}, {clientCertificate: []}, {}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [public_key, workload_id, security_context]
              properties:
                public_key: {$ref: "#/components/schemas/PublicKey"}
                workload_id: {type: string}
                security_context: {type: string}
      responses:
        "200": {$ref: "#/components/responses/Token"}
        4XX: {$ref: "#/components/responses/NestedError"}
        "503": {$ref: "#/components/responses/NestedError"}
  /v1/seal/refresh:
    post:
      tags: [http]
      summary: Get a new token, with an envelope whose method is seal/refresh
      security: []
      requestBody: {$ref: "#/components/requestBodies/Envelope"}
      responses:
        "200": {$ref: "#/components/responses/Token"}
        4XX: {$ref: "#/components/responses/Denial"}
        "503": {$ref: "#/components/responses/Denial"}
  /v1/seal/spawn:
    post:
      tags: [http]
      summary: Start a child session, with an envelope whose method is seal/spawn
      security: []
      requestBody: {$ref: "#/components/requestBodies/Envelope"}
      responses:
        "201": {$ref: "#/components/responses/Token"}
        4XX: {$ref: "#/components/responses/Denial"}
        "503": {$ref: "#/components/responses/Denial"}
  /.well-known/jwks.json:
    get:
      tags: [http]
      summary: Get the public keys of our tokens
      security: []
      responses:
        "200":
          description: A JSON Web Key Set.
          content: {application/json: {schema: {type: object, properties: {keys: {type: array, items: {type: object}}}}}}
  /api/v1/audit/public-key:
    get:
      tags: [http]
      summary: Get the keys of seals and tree heads, retired ones and the whole fleet's too
      security: []
      responses:
        "200":
          description: A JSON Web Key Set.
          content: {application/json: {schema: {type: object, properties: {keys: {type: array, items: {type: object}}}}}}
  /v1/receipts/{auditLogId}:
    get:
      tags: [http]
      summary: Get the proof that a sealed action is in the signed log
      security: []
      parameters:
        - {name: auditLogId, in: path, required: true, schema: {type: string}, description: The seal's.}
      responses:
        "200":
          description: The receipt. docs/run/audit.md says how to verify it.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [kind, rowHash, leafIndex, auditPath, treeHead, provenance]
                properties:
                  kind: {const: pdp-receipt-v1}
                  rowHash: {type: string}
                  leafIndex: {type: integer}
                  auditPath: {type: array, items: {type: string}}
                  treeHead: {type: object}
                  provenance: {type: object}
        default:
          description: It is 404 for an unknown id, 410 after retention, 429 when busy, and 503 when the log's replica is away.
          content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}

  /healthz:
    get:
      tags: [admin]
      summary: Ask whether the process is alive
      security: []
      responses: {"200": {description: It is.}}
  /readyz:
    get:
      tags: [admin]
      summary: Ask whether the replica can decide
      security: []
      responses: {"200": {description: It can.}, "503": {description: "It cannot, and the text says why."}}
  /metrics:
    get:
      tags: [admin]
      summary: Get the metrics
      security: []
      responses: {"200": {description: Prometheus's text format.}}
  /v1/status:
    get:
      tags: [admin]
      summary: Describe the live bundle
      responses:
        "200":
          description: The status.
          content: {application/json: {schema: {type: object, properties: {bundle: {$ref: "#/components/schemas/BundleStatus"}}}}}
        default: &error {$ref: "#/components/responses/Error"}
  /v1/operator:
    get:
      tags: [admin]
      summary: Say who the bearer token belongs to
      responses:
        "200":
          description: The operator.
          content:
            application/json:
              schema: {type: object, properties: {name: {type: string}, tenant_id: {type: string}, read_only: {type: boolean}}}
        default: *error
  /v1/seal/sessions:
    post:
      tags: [admin]
      summary: Register a session
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Registration"}}}
      responses:
        "201": {$ref: "#/components/responses/Token"}
        default: *error
    get:
      tags: [admin]
      summary: List sessions
      parameters:
        - {name: status, in: query, schema: {enum: [active, expired, revoked, all], default: active}}
        - {name: sub, in: query, schema: {type: string}}
        - {name: security_context_name, in: query, schema: {type: string}}
        - {name: tenant_id, in: query, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, default: 100, maximum: 1000}}
        - {name: cursor, in: query, schema: {type: string}}
      responses:
        "200":
          description: A page. There are more while it has `next_cursor`.
          content:
            application/json:
              schema:
                type: object
                properties:
                  sessions: {type: array, items: {$ref: "#/components/schemas/Session"}}
                  next_cursor: {type: string}
        default: *error
  /v1/seal/sessions/{execution_id}:
    get:
      tags: [admin]
      summary: Get a session
      parameters: &execution [{name: execution_id, in: path, required: true, schema: {type: string}}]
      responses:
        "200":
          description: The session, in any state.
          content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}
        default: *error
    delete:
      tags: [admin]
      summary: Revoke a session and its descendants
      parameters: *execution
      responses:
        "200":
          description: The revoked session.
          content:
            application/json:
              schema:
                allOf: [{$ref: "#/components/schemas/Session"}]
                properties: {status: {type: string}, descendants_revoked: {type: integer}}
        default: *error
  /v1/seal/memories/{execution_id}:
    delete:
      tags: [admin]
      summary: Clear the memory that a session uses, all but its task
      parameters: *execution
      responses:
        "200": &cleared
          description: The memory is cleared, and that is on record.
          content:
            application/json:
              schema:
                type: object
                properties:
                  status: {const: cleared}
                  execution_id: {type: string}
                  issuer: {type: string}
                  tenant_id: {type: string}
                  sub: {type: string}
        default: *error
  /v1/seal/memories:
    delete:
      tags: [admin]
      summary: Clear the memory that all calls of a subject share
      parameters:
        - {name: sub, in: query, required: true, schema: {type: string}}
        - {name: tenant_id, in: query, schema: {type: string}}
        - name: issuer
          in: query
          schema: {type: string, default: seal}
          description: The issuer of the caller's token, or else its envelope format. The default is for sessions.
      responses: {"200": *cleared, default: *error}
  /v1/seal/grants:
    post:
      tags: [admin]
      summary: Let one workload attest without a credential, once
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Grant"}}}
      responses:
        "201": &grant
          description: The grant.
          content: {application/json: {schema: {$ref: "#/components/schemas/Grant"}}}
        default: *error
    get:
      tags: [admin]
      summary: List the grants that wait
      responses:
        "200":
          description: The grants.
          content:
            application/json:
              schema: {type: object, properties: {grants: {type: array, items: {$ref: "#/components/schemas/Grant"}}}}
        default: *error
    delete:
      tags: [admin]
      summary: Withdraw a grant
      parameters:
        - {name: workload_id, in: query, required: true, schema: {type: string}}
        - {name: security_context, in: query, required: true, schema: {type: string}}
      responses: {"200": *grant, default: *error}
  /v1/approvals:
    get:
      tags: [admin]
      summary: List holds, oldest first
      parameters:
        - {name: status, in: query, schema: {enum: [pending, approved, used, rejected, expired, all], default: pending}}
        - {name: sub, in: query, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: cursor, in: query, schema: {type: string}, description: The `next_cursor` of the page before.}
      responses:
        "200":
          description: A page, which ends early once it has 4 MiB of arguments.
          content:
            application/json:
              schema:
                type: object
                properties: {approvals: {type: array, items: {$ref: "#/components/schemas/Hold"}}, next_cursor: {type: string}}
        default: *error
  /v1/approvals/{id}:
    get:
      tags: [admin]
      summary: Show one hold
      parameters: &holdID [{name: id, in: path, required: true, schema: {type: string}}]
      responses: &hold
        "200":
          description: The hold.
          content: {application/json: {schema: {$ref: "#/components/schemas/Hold"}}}
        default: *error
  /v1/approvals/{id}/approve:
    post:
      tags: [admin]
      summary: Approve a held call
      description: It is 403 without a signature that counts, where one is needed, and 409 for a repeat or a hold that is not pending.
      parameters: *holdID
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties: {reason: {type: string, maxLength: 500}, approval: {$ref: "#/components/schemas/ApproverSignature"}}
      responses: *hold
  /v1/approvals/{id}/reject:
    post:
      tags: [admin]
      summary: Reject a held call, or take back an unused approval
      parameters: *holdID
      requestBody:
        content:
          application/json:
            schema: {type: object, additionalProperties: false, properties: {reason: {type: string, maxLength: 500}}}
      responses: *hold
  /v1/bundle/history:
    get:
      tags: [admin]
      summary: List the revisions that a rollback can return to
      responses: &rollout {"200": {$ref: "#/components/responses/Rollout"}, default: *error}
  /v1/bundle/rollback:
    post:
      tags: [admin]
      summary: Return to an earlier revision, and pin it
      requestBody:
        content:
          application/json:
            schema: {type: object, additionalProperties: false, properties: {revision: {type: string}, reason: {type: string}}}
      responses: *rollout
  /v1/bundle/unpin:
    post:
      tags: [admin]
      summary: Follow the bundle's source again
      responses: *rollout
  /v1/shadow:
    get:
      tags: [admin]
      summary: Compare the shadow bundle's verdicts with the live ones
      responses:
        "200":
          description: The counts, and the newest disagreements. Without --shadow the answer is 404.
          content:
            application/json:
              schema:
                type: object
                properties:
                  bundle: {$ref: "#/components/schemas/BundleStatus"}
                  agreed: {type: integer}
                  would_allow: {type: integer}
                  would_deny: {type: integer}
                  dropped: {type: integer}
                  queued: {type: integer}
                  recent: {type: array, items: {type: object}}
        default: *error
  /v1/audit:
    get:
      tags: [admin]
      summary: Search this replica's audit log, newest first
      description: The work for one request is bounded, so a page can be short or empty. Go on while `more` is true.
      parameters:
        - {name: since, in: query, schema: {type: string}, description: "At or after an RFC 3339 time, a date, or an age such as 15m or 7d."}
        - {name: until, in: query, schema: {type: string}, description: "Before such a time."}
        - {name: subject, in: query, schema: {type: string}}
        - {name: execution, in: query, schema: {type: string}}
        - {name: tenant, in: query, schema: {type: string}}
        - {name: event, in: query, schema: {type: string}}
        - {name: request_id, in: query, schema: {type: string}}
        - {name: tool, in: query, schema: {type: string}, description: "A tool, or a pattern such as fs.*."}
        - {name: code, in: query, schema: {type: integer}, description: "A SEAL code."}
        - {name: decision, in: query, schema: {enum: [allow, deny, hold]}}
        - {name: before, in: query, schema: {type: string}, description: "A page's `older`, for the records before it."}
        - {name: after, in: query, schema: {type: string}, description: "A page's `newer`, for the records that follow it. Not with `before`."}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [log_id, records, newer, more]
                properties:
                  log_id: {type: string}
                  records:
                    type: array
                    items:
                      type: object
                      required: [index, record]
                      properties:
                        index: {type: integer, description: The leaf index.}
                        record: {type: object, description: docs/run/audit.md has the fields.}
                  older: {type: string, description: Absent at the start of the log.}
                  newer: {type: string}
                  more: {type: boolean, description: Records are left in the direction of the query.}
        default: {$ref: "#/components/responses/Error"}
  /v1/audit/head:
    get:
      tags: [admin]
      summary: Get a signed tree head that covers every record so far
      responses:
        "200":
          description: A head to keep elsewhere, for `pdp audit verify --head`.
          content:
            application/json:
              schema:
                type: object
                required: [kind, logId, treeSize, rootHash, issuedAt, keyId, algorithm, signature]
                properties:
                  kind: {const: pdp-tree-head-v1}
                  logId: {type: string}
                  treeSize: {type: integer}
                  rootHash: {type: string}
                  retainedFrom: {type: integer, description: The first record that retention has kept.}
                  issuedAt: {type: string, format: date-time}
                  keyId: {type: string}
                  algorithm: {const: EdDSA}
                  signature: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /v1/audit/receipts/{auditLogId}:
    get:
      tags: [admin]
      summary: Get a sealed action's receipt
      parameters:
        - {name: auditLogId, in: path, required: true, schema: {type: string}, description: The seal's.}
      responses:
        "200": {description: "The same as /v1/receipts/{auditLogId} gives."}
        default: *error
  /v1/audit/proofs/{index}:
    get:
      tags: [admin]
      summary: Prove that a record is in this replica's signed log
      parameters:
        - {name: index, in: path, required: true, schema: {type: integer}, description: "A record's, from /v1/audit."}
      responses:
        "200":
          description: The proof. It is 404 for no such record, and 410 after retention.
          content:
            application/json:
              schema:
                type: object
                required: [line, rowHash, leafIndex, auditPath, treeHead]
                properties:
                  line: {type: string, description: The record as it was written.}
                  rowHash: {type: string}
                  leafIndex: {type: integer}
                  auditPath: {type: array, items: {type: string}}
                  treeHead: {type: object}
        default: *error
  /v1/audit/rotate-key:
    post:
      tags: [admin]
      summary: Sign with a new evidence key
      responses:
        "200":
          description: The new key. Earlier public keys are kept.
          content:
            application/json:
              schema: {type: object, required: [key_id], properties: {key_id: {type: string}}}
        default: {$ref: "#/components/responses/Error"}
  /:
    get:
      tags: [admin]
      summary: Get the console's page, which holds no data
      security: []
      responses: {"200": {description: HTML.}}
  /console/{file}:
    get:
      tags: [admin]
      summary: Get a script, style sheet or icon of the console
      security: []
      parameters:
        - {name: file, in: path, required: true, schema: {type: string}}
      responses: {"200": {description: The file.}, "404": {description: There is none.}}
  /v1/playground:
    get:
      tags: [admin]
      summary: Get the live bundle's files
      responses:
        "200":
          description: The files. One that is too large to edit has no text.
          content:
            application/json:
              schema:
                type: object
                required: [revision, digest, contexts, files]
                properties:
                  revision: {type: string}
                  digest: {type: string}
                  contexts: {type: array, items: {type: string}}
                  files: {type: array, items: {type: object, required: [name], properties: {name: {type: string}, text: {type: string}}}}
        default: *error
    post:
      tags: [admin]
      summary: Try a call on the live bundle with edits, changing nothing
      description: It is 409 if the digest is not the live bundle's, and 429 while another trial runs. docs/reference/limits.md has the bounds.
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                digest: {type: string, description: That of the bundle on which the edits were made.}
                edits: {type: object, additionalProperties: {type: [string, "null"]}, description: Each file's new text. Null leaves it out.}
                call:
                  type: object
                  description: Without it the edits are only checked.
                  required: [context]
                  properties:
                    context: {type: string}
                    tool: {type: string, description: Required for tools/call.}
                    method: {type: string, description: The JSON-RPC method. The default is tools/call.}
                    arguments: {type: string, description: JSON as text.}
                    subject: {type: string}
                    tenant: {type: string}
                    workspace: {type: string}
                    home: {type: string}
                    task: {type: string}
                    labels: {type: string, description: "The session's labels, with commas between them."}
                    claims: {type: string, description: JSON as text.}
                    now: {type: string}
      responses:
        "200":
          description: The trial. A call has a verdict unless there are errors.
          content:
            application/json:
              schema:
                type: object
                properties:
                  errors: {type: array, items: {type: object}}
                  warnings: {type: array, items: {type: object}}
                  contexts: {type: array, items: {type: string}}
                  verdict: {type: object, description: As `pdp eval --explain --json` prints it.}
                  input: {type: string, description: "What rules see, as JSON."}
        default: *error
  /v1/keys:
    get:
      tags: [admin]
      summary: List the versions of the token key
      responses: &keys {"200": {$ref: "#/components/responses/Keys"}, default: *error}
  /v1/keys/stage:
    post:
      tags: [admin]
      summary: Make and publish a new version
      responses: *keys
  /v1/keys/activate:
    post:
      tags: [admin]
      summary: Sign with a staged version
      requestBody: {$ref: "#/components/requestBodies/KeyStep"}
      responses: *keys
  /v1/keys/retire:
    post:
      tags: [admin]
      summary: Stop trusting a version
      requestBody: {$ref: "#/components/requestBodies/KeyStep"}
      responses: *keys
  /v1/sigilum/claims:
    post:
      tags: [admin]
      summary: Submit a Sigilum claim, or reopen one that has ended
      description: Every Sigilum route needs sigilum in --formats. A claim that is pending or approved comes back with 200.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/SigilumClaim"}}}
      responses:
        "201": &sigilumClaim
          description: The claim.
          content: {application/json: {schema: {$ref: "#/components/schemas/SigilumClaim"}}}
        "200": *sigilumClaim
        default: {$ref: "#/components/responses/Error"}
    get:
      tags: [admin]
      summary: List Sigilum claims
      parameters:
        - {name: status, in: query, schema: {enum: [pending, approved, rejected, revoked]}}
        - {name: namespace, in: query, schema: {type: string}}
        - {name: service, in: query, schema: {type: string}}
        - {name: key, in: query, schema: {type: string}, description: A public key or a key id.}
      responses:
        "200":
          description: The claims.
          content:
            application/json:
              schema: {type: object, properties: {claims: {type: array, items: {$ref: "#/components/schemas/SigilumClaim"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/sigilum/claims/{claim_id}/approve:
    post:
      tags: [admin]
      summary: Approve a pending claim
      description: It is 404 for an unknown claim, and 409 from another state or under --sigilum-registry.
      parameters: [{name: claim_id, in: path, required: true, schema: {type: string}}]
      responses: {"200": *sigilumClaim, default: {$ref: "#/components/responses/Error"}}
  /v1/sigilum/claims/{claim_id}/reject:
    post:
      tags: [admin]
      summary: Reject a pending claim
      description: It is 404 for an unknown claim, and 409 from another state or under --sigilum-registry.
      parameters: [{name: claim_id, in: path, required: true, schema: {type: string}}]
      responses: {"200": *sigilumClaim, default: {$ref: "#/components/responses/Error"}}
  /v1/sigilum/claims/{claim_id}/revoke:
    post:
      tags: [admin]
      summary: Revoke an approved claim
      description: It is 404 for an unknown claim, and 409 from another state or under --sigilum-registry.
      parameters: [{name: claim_id, in: path, required: true, schema: {type: string}}]
      responses: {"200": *sigilumClaim, default: {$ref: "#/components/responses/Error"}}
  /v1/sigilum/webhook:
    post:
      tags: [http]
      summary: Have the Sigilum registry's feed read again
      description: Needs --sigilum-webhook-secret-file.
      security: []
      parameters:
        - {name: X-Sigilum-Signature, in: header, required: true, schema: {type: string}, description: "sha256= and the body's HMAC in hex."}
      responses: {"202": {description: The feed will be read.}, default: {$ref: "#/components/responses/Error"}}
  /.well-known/did/{did}:
    get:
      tags: [http]
      summary: Get a Sigilum namespace's DID document
      security: []
      parameters: [{name: did, in: path, required: true, schema: {type: string, pattern: "^did:sigilum:"}}]
      responses:
        "200": {description: The namespace's approved keys., content: {application/did+ld+json: {schema: {type: object}}}}
        default: {$ref: "#/components/responses/Error"}
  /1.0/identifiers/{did}:
    get:
      tags: [http]
      summary: Resolve a Sigilum DID, with the document as didDocument
      security: []
      parameters: [{name: did, in: path, required: true, schema: {type: string, pattern: "^did:sigilum:"}}]
      responses:
        "200": {description: The namespace's approved keys., content: {application/json: {schema: {type: object}}}}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    operator: {type: http, scheme: bearer, description: "The content of STATE/operator.token, or an OIDC token with a role."}
    workloadToken: {type: http, scheme: bearer, bearerFormat: JWT}
    clientCertificate: {type: mutualTLS}

  parameters:
    Path: {name: path, in: path, required: true, schema: {type: string}, description: The caller's own path.}

  requestBodies:
    Envelope:
      required: true
      description: A SEAL envelope, unless the route names another format.
      content:
        application/json:
          schema:
            type: object
            required: [protocol, security_token, signature, payload, timestamp]
            properties:
              protocol: {const: seal/v1}
              security_token: {type: string}
              signature: {type: string, contentEncoding: base64}
              payload: {type: object}
              timestamp: {type: [integer, string], description: Unix seconds. /v1/seal/invoke also takes ISO 8601.}
              container_id: {type: string}
    KeyStep:
      content:
        application/json:
          schema: {type: object, additionalProperties: false, properties: {version: {type: integer}, force: {type: boolean}}}

  responses:
    Allow:
      description: The call may go through. The x-seal-* headers repeat who calls.
      content:
        application/json:
          schema:
            type: object
            required: [allow, request_id]
            properties:
              allow: {const: true}
              request_id: {type: string}
              subject: {type: string}
              context: {type: string}
              tool: {type: string}
              rule: {type: string}
              bundle: {type: string}
              approval_id: {type: string}
              obligations:
                type: object
                properties: {max_response_size: {type: integer}, max_concurrent: {type: integer}, mask_secrets: {type: boolean}}
              seal: {$ref: "#/components/schemas/Seal"}
    Denial:
      description: The call must not go through. docs/reference/errors.md has every code and reason.
      headers:
        x-seal-code: {schema: {type: integer}}
        x-seal-approval-id: {schema: {type: string}, description: Sent for a held or rejected call.}
        Retry-After: {schema: {type: integer}, description: Sent with code 2005.}
      content:
        application/json:
          schema:
            allOf: [{$ref: "#/components/schemas/Error"}]
            properties: {allow: {const: false}, approval_id: {type: string}, seal: {$ref: "#/components/schemas/Seal"}, bundle: {type: string}}
    Error:
      description: The request was refused or failed. It is 401 without an operator's token, and 403 without the role.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    NestedError:
      description: A refusal, in the shape that the official SDKs read.
      content:
        application/json:
          schema:
            type: object
            required: [status, error]
            properties:
              status: {const: error}
              error_code: {type: integer}
              message: {type: string}
              error: {type: object, properties: {code: {type: integer}, message: {type: string}}}
    Token:
      description: The session and a token for it, which ends at `expires_at`.
      content:
        application/json:
          schema:
            allOf: [{$ref: "#/components/schemas/Session"}]
            required: [security_token]
            properties:
              status: {const: success}
              security_token: {type: string}
              session_expires_at: {type: string, format: date-time}
              session_id: {type: string, description: "The execution id again, after an attestation."}
    Rollout:
      description: The live bundle, any pin, and the history.
      content:
        application/json:
          schema:
            type: object
            properties:
              bundle: {$ref: "#/components/schemas/BundleStatus"}
              pin: {type: object}
              history:
                type: array
                items:
                  type: object
                  properties: {revision: {type: string}, digest: {type: string}, loaded_at: {type: string}, live: {type: boolean}}
    Keys:
      description: The versions of the token key.
      content:
        application/json:
          schema:
            type: object
            properties:
              keeper: {type: string}
              replicas: {type: integer}
              warnings: {type: array, items: {type: string}}
              versions:
                type: array
                items:
                  type: object
                  properties: {version: {type: integer}, state: {enum: [staged, active, previous, retired]}, tokens_until: {type: string}}

  schemas:
    SigilumClaim:
      type: object
      required: [namespace, service, public_key]
      properties:
        namespace: {type: string}
        service: {type: string}
        public_key: {type: string, pattern: "^ed25519:"}
        claim_id: {type: string, readOnly: true}
        status: {enum: [pending, approved, rejected, revoked], readOnly: true}
        key_id: {type: string, readOnly: true}
        subject: {type: string, readOnly: true, description: The sigilum-subject of the call that filed it.}
        agent_id: {type: string, readOnly: true}
        updated_at: {type: string, format: date-time, readOnly: true}
        operator: {type: string, readOnly: true}
    PublicKey: {type: string, contentEncoding: base64, description: The 32 raw bytes of an Ed25519 key.}
    Error:
      type: object
      required: [error]
      properties:
        code: {type: integer}
        name: {type: string}
        error: {type: string, description: For a person.}
        reason: {type: string, description: A stable word for programs.}
        request_id: {type: string}
    Seal:
      type: object
      description: Sent with --action-seals to a verified caller, and in base64url as the header x-seal-action. docs/run/audit.md has its members.
      required: [kind, auditLogId, decision, provenance, keyId, signature]
      properties:
        kind: {const: axiorank-action-passport-v1}
        auditLogId: {type: string}
        decision: {enum: [allow, deny, hold]}
        provenance: {type: object}
        keyId: {type: string}
        signature: {type: string}
    Hold:
      type: object
      description: The arguments, reasons and approvers come only with a GET of a pending hold, and not to a read-only operator.
      properties:
        approval_id: {type: string}
        status: {enum: [pending, approved, used, rejected, expired]}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time, description: "The end of the wait, and then of the answer."}
        tenant_id: {type: string}
        workspace_id: {type: string}
        sub: {type: string}
        execution_id: {type: string}
        security_context: {type: string}
        service: {type: string}
        method: {type: string}
        tool: {type: string}
        call_hash: {type: string}
        arguments: {type: object}
        arguments_text: {type: string, description: "The one to show a person: numbers as sent, and invisible characters escaped."}
        reasons: {type: array, items: {type: string}}
        request_id: {type: string}
        rule: {type: string}
        bundle: {type: string}
        required: {type: integer}
        approvals: {type: array, items: {$ref: "#/components/schemas/Vote"}}
        rejection: {$ref: "#/components/schemas/Vote"}
        approvers: {type: array, items: {type: object, properties: {approver: {type: string}, key_id: {type: string}}}}
    Vote:
      type: object
      properties:
        approver: {type: string}
        operator: {type: string}
        at: {type: string, format: date-time}
        reason: {type: string}
        approval: {$ref: "#/components/schemas/ApproverSignature"}
    ApproverSignature:
      type: object
      required: [keyId, algorithm, signature]
      properties: {keyId: {type: string}, algorithm: {const: EdDSA}, signature: {type: string, contentEncoding: base64url}}
    BundleStatus:
      type: object
      properties:
        revision: {type: string}
        loaded_at: {type: string, format: date-time}
        pinned: {type: boolean}
        error: {type: string, description: Present while the newest load has failed.}
    Registration:
      type: object
      description: It needs a subject and, unless it is a child's, a context. Each has two spellings.
      additionalProperties: false
      required: [execution_id, public_key_b64]
      properties:
        execution_id: {type: string}
        sub: {type: string}
        agent_id: {type: string}
        security_context_name: {type: string}
        security_context: {type: string}
        public_key_b64: {$ref: "#/components/schemas/PublicKey"}
        wid: {type: string}
        ttl_seconds: {type: integer, default: 3600, maximum: 86400}
        expires_at: {type: string, format: date-time}
        max_age_seconds: {type: integer}
        allowed_tool_patterns: {type: array, maxItems: 256, items: {type: string}}
        tenant_id: {type: string}
        parent_execution_id: {type: string}
        workspace: {type: string, description: "An absolute path, the value of ${workspace}. A child has its parent's."}
        home: {type: string, description: "An absolute path, the value of ${home}. A child has its parent's."}
        task: {type: string, description: "What the user asked for. Under a flow, the values that it names are vouched for."}
        security_token: {type: string}
        session_status: {const: Active}
    Session:
      type: object
      properties:
        execution_id: {type: string}
        sub: {type: string}
        security_context_name: {type: string}
        wid: {type: string}
        tenant_id: {type: string}
        parent_execution_id: {type: string}
        public_key_b64: {$ref: "#/components/schemas/PublicKey"}
        allowed_tool_patterns: {type: array, items: {type: string}}
        workspace: {type: string}
        home: {type: string}
        session_status: {enum: [Active, Expired, Revoked]}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
        revoked_at: {type: string, format: date-time}
    Grant:
      type: object
      required: [workload_id, security_context]
      properties:
        workload_id: {type: string}
        security_context: {type: string}
        valid_for_seconds: {type: integer, default: 300, maximum: 3600, writeOnly: true}
        public_key: {$ref: "#/components/schemas/PublicKey"}
        sub: {type: string}
        tenant_id: {type: string}
        allowed_tool_patterns: {type: array, items: {type: string}}
        ttl_seconds: {type: integer}
        max_age_seconds: {type: integer}
        grant_id: {type: string, readOnly: true}
        granted_by: {type: string, readOnly: true}
        expires_at: {type: string, format: date-time, readOnly: true}
