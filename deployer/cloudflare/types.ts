// The parts of Cloudflare's resources that the deployer uses.

export interface Zone {
  id: string;
  name: string;
  status?: string;
  name_servers?: string[];
  account: { id?: string; name?: string };
}

export interface DnsRecord {
  type: string;
  name: string;
  content?: string;
  priority?: number;
}

export interface RoutingSettings {
  enabled: boolean;
  status?: string;
  support_subaddress?: boolean;
}

export interface RuleBody {
  name: string;
  enabled: boolean;
  matchers: { type: "literal" | "all"; field?: "to"; value?: string }[];
  actions: { type: "worker" | "forward" | "drop"; value?: string[] }[];
  priority?: number;
}

export interface Rule extends Partial<RuleBody> {
  id?: string;
  source?: "api" | "wrangler";
}

export type Binding =
  | { type: "plain_text" | "secret_text"; name: string; text: string }
  | { type: "service"; name: string; service: string }
  | { type: "r2_bucket"; name: string; bucket_name: string }
  | { type: "durable_object_namespace"; name: string; class_name: string }
  | { type: "send_email" | "inherit"; name: string };

/** A binding as Cloudflare reports it: of any type, and with no text if it is a secret. */
export interface ReportedBinding {
  type: string;
  name: string;
  text?: string;
  service?: string;
  bucket_name?: string;
  class_name?: string;
}

export interface WorkerMetadata {
  main_module: string;
  compatibility_date: string;
  compatibility_flags: string[];
  observability: { enabled: boolean };
  bindings: Binding[];
  migrations?: { old_tag?: string | undefined; new_tag: string; new_sqlite_classes: string[] };
}

/** One upload of a Worker. */
export interface WorkerVersion {
  id: string;
  number: number;
  metadata?: { created_on?: string; author_email?: string };
}

export interface Queue {
  queue_id: string;
  queue_name: string;
  consumers?: Consumer[];
  producers?: unknown[];
  settings?: { delivery_paused?: boolean };
}

/** Cloudflare has named a consumer's Worker in each of these three ways. One that pulls over HTTP has none. */
export interface Consumer {
  consumer_id: string;
  script_name?: string;
  script?: string;
  service?: string;
  dead_letter_queue?: string;
  settings?: { max_retries?: number };
}

export type ConsumerBody = { type: "worker"; script_name: string } & Pick<Consumer, "dead_letter_queue" | "settings">;

/** Has Cloudflare put the events of one source on a queue. */
export interface Subscription {
  id: string;
  name: string;
  enabled: boolean;
  source: { type: string; zone_id?: string; domain?: string };
  destination: { type: "queues.queue"; queue_id: string };
  events: string[];
}

/** One invocation of a Worker, as a tail reports it. */
export interface TailEvent {
  outcome?: string;
  eventTimestamp?: number;
  event?: { rcptTo?: string } | null;
  logs?: { message: unknown[]; timestamp: number }[];
  exceptions?: { message: string }[];
}

/** A line that a Worker logged, or Cloudflare's note of an invocation. */
export interface StoredEvent {
  timestamp: number;
  source: unknown;
  $metadata: { id: string };
  $workers?: { outcome?: string };
}

/** What Email Routing did with one message for one recipient. */
export interface RoutingEvent {
  datetime: string;
  status: string;
  action?: string;
  errorDetail?: string;
  messageId?: string;
  from?: string;
  to?: string;
  subject?: string;
  spf?: string;
  dkim?: string;
  dmarc?: string;
}
