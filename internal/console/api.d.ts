// The members of the admin API's answers that the console reads. docs/reference/openapi.yaml has all of them.

interface Operator { name: string; tenant_id?: string; read_only: boolean; hooks?: boolean }

interface Outcome { decision?: string; code?: number; reason?: string; rule?: string; bundle?: string }

interface AuditRecord extends Outcome {
  event: string; time: string; request_id?: string; detail?: string; operator?: string;
  tool?: string; method?: string; sub?: string; scp?: string; exec_id?: string; tenant_id?: string;
  format?: string; transport?: string; approval_id?: string;
  resources?: Resources; live?: Outcome; shadow?: Outcome;
  seal?: { riskScore: number; signalCategories: string[]; provenance: { auditLogId: string } };
}
interface Found { index: number; record: AuditRecord }
interface AuditPage { records: Found[]; older?: string; newer: string; more: boolean }
interface Proof {
  rowHash: string; leafIndex: number; auditPath: string[];
  treeHead: { treeSize: number; rootHash: string; issuedAt: string; keyId: string };
}

interface BundleStatus { revision: string; loaded_at: string; pinned?: boolean; error?: string }
interface Revision { revision: string; digest: string; loaded_at: string; live: boolean; note?: string }
interface Rollout { bundle: BundleStatus; pin?: { revision: string; pinned_at: string; reason?: string }; history: Revision[] }
interface ShadowReport {
  bundle: BundleStatus; agreed: number; would_allow: number; would_deny: number; dropped: number;
  recent?: { time: string; request_id: string; subject: string; tool: string; live: Outcome; shadow: Outcome }[];
}

interface Session {
  execution_id: string; sub: string; security_context_name: string; session_status: string;
  tenant_id?: string; parent_execution_id?: string; expires_at: string;
}

interface Vote { approver: string; reason?: string }
interface Hold {
  approval_id: string; status: string; created_at: string; expires_at: string;
  sub: string; security_context: string; tenant_id?: string; service?: string; tool: string; call_hash: string; rule: string;
  required: number; approvals?: Vote[]; rejection?: Vote;
  arguments_text?: string; reasons?: string[]; approvers?: { approver: string }[];
}

interface Sources { revision: string; digest: string; contexts: string[]; files: { name: string; text?: string }[] }
interface Place { file?: string; line?: number }
interface Problem extends Place { message: string }
interface Resources { paths?: string[]; hosts?: string[]; commands?: string[][]; unreadable?: string[] }
interface Explanation {
  resources: Resources; unmatched: string[];
  capabilities: (Place & { tool_pattern: string; grants: boolean; holds?: boolean; why?: string })[];
  effects?: { kind: string; part: string; command?: string[]; path?: string; host?: string; outcome: string; rule?: string; why?: string }[];
  objections?: { rule: string; element: unknown }[];
}
interface Verdict {
  allow: boolean; code?: number; reason?: string; error?: string; rule?: string; cause?: string;
  obligations?: object; labels?: object; explanation?: Explanation;
  memory?: { flow?: { vouched?: string[]; unvouched?: string[] }[] };
}
interface Trial { errors?: Problem[]; warnings?: Problem[]; contexts?: string[]; verdict?: Verdict; input?: string }

/** A page of the console. Its refresh runs when it is shown, and then every few seconds. */
interface View { element: HTMLElement; refresh: () => Promise<void>; open?: (query: URLSearchParams) => void }
