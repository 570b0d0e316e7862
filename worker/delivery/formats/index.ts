import type { FormatName } from "../../../core/config/schema.js";
import type { App } from "../../../core/config/targets.js";
import type { Format } from "./format.js";
import { raw } from "./raw.js";

// Loaded on first use, so that a Worker that only relays never spends CPU on setting up a parser.
const FORMATS: Record<FormatName, (app: App) => Promise<Format>> = {
  raw: async () => raw,
  json: async () => (await import("./json.js")).json,
  "action-mailbox": async () => (await import("./action-mailbox.js")).actionMailbox,
  discourse: async () => (await import("./discourse.js")).discourse,
  postmark: async () => (await import("./postmark.js")).postmark,
  mailgun: async (app) => (await import("./mailgun.js"))[app.rawMime ? "mailgunMime" : "mailgun"],
  sendgrid: async (app) => (await import("./sendgrid.js"))[app.rawMime ? "sendgridMime" : "sendgrid"],
};

export const formatOf = (app: App): Promise<Format> => FORMATS[app.format](app);
