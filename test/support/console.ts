// Local mode with its console, in front of an app whose answers a test can change.
import { Parser } from "htmlparser2";
import { onTestFinished } from "vitest";
import { createOutboxClient } from "../../app-adapters/client/index.js";
import { AdminClient } from "../../core/client/client.js";
import { toBytes } from "../../core/lib/bytes.js";
import { localConsole, startConsole } from "../../deployer/console/start-console.js";
import { startLocalMode } from "../../deployer/local/local-mode.js";
import { startApp } from "./app.js";
import { ENVELOPE, message, SECRET } from "./worker.js";

export async function startLocalConsole(config = {}, options = {}) {
  const app = await startApp();
  const local = await startLocalMode({
    config: { url: app.url, on_failure: "spool", ...config },
    secret: SECRET,
    smtpPort: 0,
    outboxPort: 0,
    beside: localConsole(0),
    ...options,
  });
  onTestFinished(local.stop);
  return {
    app,
    local,
    url: local.consoleUrl,
    admin: new AdminClient(local.admin),
    outbox: createOutboxClient({ url: local.consoleUrl }),
    /** Takes a draft or raw bytes, and gives the delivery id. */
    async send(mail = {}, envelope = {}) {
      const raw = typeof mail === "string" || mail instanceof Uint8Array ? toBytes(mail) : message(mail);
      return (await local.receive({ ...ENVELOPE, ...envelope }, raw)).id;
    },
  };
}

/** The console as `postern console` serves it. Gives its URL. */
export async function startDeployedConsole(admin) {
  const running = await startConsole({ admin, port: 0, label: "production" });
  onTestFinished(running.stop);
  return running.url;
}

const postForm = async (url: string, fields: Record<string, string>) =>
  (await fetch(url, { method: "POST", body: new URLSearchParams(fields) })).json();

/** Sends the compose form on a page, with `text` typed above whatever it quotes. */
export async function submitLetter(page: string, text: string) {
  const fields: Record<string, string> = {};
  let isInText = false;
  new Parser({
    onopentag(tag, { name, value = "" }) {
      isInText = name === "text";
      if (tag === "input" || isInText) fields[name] = value;
    },
    onclosetag: () => (isInText = false),
    ontext(words) {
      if (isInText) fields.text += words;
    },
  }).end(await (await fetch(page)).text());
  return postForm(new URL("/compose", page).href, { ...fields, text: text + fields.text });
}

/** The buttons on a sent message's page, as one of its recipients. */
export const sentAs = (url: string, id: string, as: string) => ({
  reply: (text: string, more = {}) =>
    submitLetter(`${url}/sent/${id}/reply?${new URLSearchParams({ as, ...more })}`, text),
  press: (button: "out-of-office" | "bounce") => postForm(`${url}/sent/${id}/${button}`, { as }),
});
