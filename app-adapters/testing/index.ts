// Test runners show an error's message and not its hint, so here each message holds its own fix.
export { type BounceOptions, buildBounce, buildOutOfOffice, buildReply } from "./answers.js";
export { type DeliverOptions, type DeliveryResult as Delivery, deliver, deliverEvent } from "./deliver.js";
export { buildBcc, buildMessage, type TestDraft, type TestMessage } from "./message.js";
export { createTestSender, type SentMail, type TestSender } from "./sender.js";
export { createTestSigner, type TestSigner } from "./signer.js";
