export type { NamedAddress } from "../../core/send/addresses.js";
export type { Answer, AnswerOptions } from "./answer.js";
export {
  createForwardingCheck,
  type ForwardingCheck,
  type ForwardingCheckOptions,
  type Probe,
  type ProbeOptions,
  type ProbeResult,
} from "./forwarding.js";
export type { Inspection, Reply } from "./read-reply.js";
export { createReplies, type Replies, type RepliesOptions } from "./replies.js";
export type { Stamp, StampOptions, TokenOptions } from "./stamp.js";
