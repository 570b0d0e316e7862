// Local mode only: messages written in the console, or dropped on it, take the same path as mail by SMTP.
import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import type { AdminClient } from "../../../core/client/client.js";
import { type Bytes, formatSize, MiB } from "../../../core/lib/bytes.js";
import { sha256Hex } from "../../../core/lib/crypto.js";
import { describeError, PosternError } from "../../../core/lib/errors.js";
import { oneLine, truncate } from "../../../core/lib/text.js";
import { bareAddress, canonicalAddress, type Envelope, isAddress, toAddress } from "../../../core/mail/address.js";
import { asMessage } from "../../../core/mail/mime/saved-file.js";
import { parseMail } from "../../../core/parse-mail.js";
import { compose, type DraftAttachment } from "../../../core/send/compose.js";
import { bounce, outOfOffice, recipientOf } from "../../../core/simulation/answers.js";
import { type LocalIntake, MAX_MESSAGE_BYTES, type Receipt } from "../../../core/simulation/email-routing.js";
import type { Services } from "../options.js";
import { listPath, messagePath } from "../paths.js";
import { Recent } from "../recent.js";
import { toneOf } from "../views/status.js";
import type { ActionResult } from "../wire.js";
import { formOf, refuse, textOf } from "./forms.js";
import { showSent } from "./sent.js";

const LARGEST_UPLOAD = 100 * MiB;
const FORMS_KEPT = 100;
const MOST_REASONS = 3;
const QUOTED = /"(?:[^"\\]|\\.)*"/g;

interface Injection {
  envelope: Envelope;
  raw: Bytes;
}

export function injectingRoutes({ admin, reader }: Services, local: LocalIntake): Hono {
  const limit = bodyLimit({
    maxSize: LARGEST_UPLOAD,
    onError: () => {
      throw new PosternError("too_large", `The console takes ${formatSize(LARGEST_UPLOAD)} of files at a time.`);
    },
  });

  const sent = new Recent<ActionResult>(FORMS_KEPT);

  /** Sends what a form makes, once however often it is posted. */
  async function inject(c: Context, make: (form: FormData) => Promise<Injection[]>): Promise<Response> {
    const form = await formOf(c.req);
    const result = sent.once(await identityOf(c.req.path, form), async () => {
      const receipts: Receipt[] = [];
      for (const { envelope, raw } of await make(form)) receipts.push(await local.receive(envelope, raw));
      return describeReceipts(receipts);
    });
    return c.json(await result);
  }

  async function automatic(id: string, robot: string, form: FormData): Promise<Injection[]> {
    const record = await showSent(admin, id);
    const [mail, recipient] = [await reader.read(record), checkedAddress(textOf(form, "as"), "As")];
    const sender = record.envelope.from || refuse("The message has the null sender, so no server would answer it.");
    if (robot === "bounce") {
      const raw = bounce(mail, { recipient, to: sender, inReplyTo: mail.messageId });
      return [{ envelope: { from: "", to: sender }, raw }];
    }
    const draft = outOfOffice(mail, recipientOf(mail, recipient));
    return [{ envelope: { from: "", to: bareAddress(draft.to) }, raw: compose(draft) }];
  }

  /** Where the Worker reads events, that is how it hears of a bounce. Cloudflare keeps the report itself. */
  async function bounceEvent(c: Context, report: NonNullable<LocalIntake["report"]>): Promise<Response> {
    const record = await showSent(admin, c.req.param("id") ?? "");
    const recipient = textOf(await formOf(c.req), "as");
    if (!record.recipients.some(({ address, messageId }) => address === recipient && messageId)) {
      refuse("The message did not go to that address, so it cannot bounce there.");
    }
    await report(record, [{ recipient, status: "bounced", reason: "550 5.1.1 No such user here" }]);
    return c.json({ tone: "neutral", notice: `It bounced for ${oneLine(recipient)}.` } satisfies ActionResult);
  }

  return new Hono()
    .post("/sent/:id/bounce", limit, (c, next) => (local.report ? bounceEvent(c, local.report) : next()))
    .post("/compose", limit, (c) => inject(c, (form) => written(form, admin)))
    .post("/upload", limit, (c) => inject(c, saved))
    .post("/sent/:id/:robot{(?:out-of-office|bounce)}", limit, (c) =>
      inject(c, (form) => automatic(c.req.param("id"), c.req.param("robot"), form)),
    );
}

/** Each drawing of a form has its own `once`. With other contents, it is another message. */
async function identityOf(path: string, form: FormData): Promise<string> {
  if (!form.has("once")) return crypto.randomUUID();
  const values = [...form.values()].map((value) => (typeof value === "string" ? value : [value.name, value.size]));
  return sha256Hex(JSON.stringify([path, values]));
}

/** A file field that was left empty still sends one file, without a name. */
const filesOf = (form: FormData): File[] =>
  form.getAll("files").filter((entry): entry is File => typeof entry !== "string" && entry.name !== "");

const bytesOf = async (file: File): Promise<Bytes> => new Uint8Array(await file.arrayBuffer());

function checkedAddress(typed: string, field: string): string {
  const address = bareAddress(typed);
  // Of `A <a@…> B <b@…>`, all but the last address would be taken for a name. A program may use the address as one.
  const unquotedName = typed
    .replace(QUOTED, "")
    .replace(/<[^<]*$/, "")
    .trim();
  if (typed.trim().endsWith(">") && unquotedName.includes("@") && unquotedName !== address) {
    refuse(`${field} has two addresses with no comma between them: ${truncate(oneLine(typed), 80)}`);
  }
  if (isAddress(address)) return address;
  return refuse(`${field} needs an address such as ada@example.com, not "${truncate(oneLine(typed), 80)}".`);
}

/** A comma separates two entries only after an address, so `Okafor, Ada <ada@example.com>` is one. */
const ENTRY = new RegExp(`(?=[^\\s,;])(?:${QUOTED.source}|[^@])*(?:@(?:${QUOTED.source}|[^,;])*|$)`, "g");

const entriesOf = (list: string): string[] => list.match(ENTRY)?.map((entry) => entry.trim()) ?? [];

function checkedSize(raw: Bytes, name: string): Bytes {
  if (raw.length <= MAX_MESSAGE_BYTES) return raw;
  const message = `${name} is ${formatSize(raw.length)}, and Email Routing takes ${formatSize(MAX_MESSAGE_BYTES)}.`;
  throw new PosternError("too_large", message, { hint: "Encoding adds a third to the size of each attachment." });
}

/** A copy to a colleague goes to their own server. The app's addresses are those it sends from, or at a domain in To. */
async function isTheApps(address: string, to: string[], admin: AdminClient): Promise<boolean> {
  if (to.some((other) => toAddress(other).domain === toAddress(address).domain)) return true;
  const { messages } = await admin.list({ sent: true, from: address });
  return messages.some(({ from }) => canonicalAddress(from) === canonicalAddress(address));
}

async function written(form: FormData, admin: AdminClient): Promise<Injection[]> {
  const to = entriesOf(textOf(form, "to"));
  const from = checkedAddress(textOf(form, "from"), "From");
  const recipients = (to.length > 0 ? to : [""]).map((entry) => checkedAddress(entry, "To"));
  const cc = entriesOf(textOf(form, "cc"));
  const copies: string[] = [];
  for (const copy of cc.map((entry) => checkedAddress(entry, "Cc"))) {
    if (await isTheApps(copy, recipients, admin)) copies.push(copy);
  }
  const attach = async (file: File): Promise<DraftAttachment> => ({
    filename: file.name,
    contentType: file.type || undefined,
    content: await bytesOf(file),
  });
  const raw = compose({
    from: textOf(form, "from"),
    to,
    cc,
    subject: textOf(form, "subject"),
    text: textOf(form, "text") || undefined,
    html: textOf(form, "html") || undefined,
    inReplyTo: textOf(form, "inReplyTo") || undefined,
    references: textOf(form, "references").match(/\S+/g) ?? [],
    attachments: await Promise.all(filesOf(form).map(attach)),
  });
  checkedSize(raw, "The message");
  return [...new Set([...recipients, ...copies])].map((recipient) => ({ envelope: { from, to: recipient }, raw }));
}

/** Every file is read before any is sent, so that a bad one leaves nothing half done. */
function saved(form: FormData): Promise<Injection[]> {
  const files = filesOf(form);
  if (files.length === 0) refuse("Choose an .eml file.");
  const chosen = textOf(form, "to").trim() && checkedAddress(textOf(form, "to"), "Deliver to");

  async function read(file: File): Promise<Injection> {
    const raw = checkedSize(asMessage(await bytesOf(file), file.name), file.name);
    const mail = await parseMail(raw);
    const to =
      chosen ||
      mail.claimedRecipients[0]?.address ||
      refuse(`${file.name} names no recipient.`, "Send it from the Compose page, and fill in Deliver to.");
    return { envelope: { from: bareAddress(mail.headers.get("return-path") ?? mail.from.address), to }, raw };
  }
  return Promise.all(files.map(read)).catch((error) => {
    if (files.length === 1 || !(error instanceof PosternError)) throw error;
    throw new PosternError(error.code, `None of the ${files.length} files was sent. ${describeError(error)}`);
  });
}

function describeReceipts(receipts: Receipt[]): ActionResult {
  const [first] = receipts;
  if (first && receipts.length === 1) {
    const { outcome, id, reason = "" } = first;
    const words = outcome === "duplicate" ? "The store already has this message. Replay sends it again." : reason;
    const notice = `${outcome.charAt(0).toUpperCase()}${outcome.slice(1)}. ${words}`.trim();
    return { tone: toneOf(outcome), notice, location: id && messagePath(id) };
  }
  const outcomes = receipts.map(({ outcome }) => outcome);
  const tally = [...new Set(outcomes)].map((one) => `${outcomes.filter((other) => other === one).length} ${one}`);
  const troubles = receipts.flatMap(({ recipient, reason }) => (reason ? `${recipient}: ${reason}` : []));
  const reasons = [...new Set(troubles)].slice(0, MOST_REASONS).map((line) => truncate(line, 300));
  const tones = outcomes.map(toneOf);
  return {
    tone: (["bad", "waiting", "neutral"] as const).find((tone) => tones.includes(tone)) ?? "good",
    notice: [`Sent ${receipts.length} messages: ${tally.join(", ")}.`, ...reasons].join("\n"),
    location: listPath(),
  };
}
