import type { Child, FC } from "hono/jsx";
import type { MessageDetail } from "../../../core/admin/records.js";
import { type AnyRecord, isSent, recipientsOf } from "../../../core/admin/sent.js";
import { formatSize } from "../../../core/lib/bytes.js";
import { oneLine, truncate } from "../../../core/lib/text.js";
import { type Address, toAddress } from "../../../core/mail/address.js";
import type { Mail } from "../../../core/mail/mail.js";
import type { Frame } from "../options.js";
import { listPath, messagePath, pathOf, withQuery } from "../paths.js";
import { ActionButton, Blank, LinkButton } from "./controls.js";
import { Conversation } from "./conversation.js";
import { Layout } from "./layout.js";
import { Overview } from "./overview.js";
import { Panels } from "./panels.js";
import { proofFacts, Result } from "./proof.js";
import { subjectOf } from "./table.js";
import { fullTime } from "./time.js";
import { Timeline } from "./timeline.js";
import { Failing } from "./warnings.js";

const MOST_NAMED = 10;

interface Shown extends Frame {
  message: MessageDetail;
  thread: AnyRecord[];
}

export interface Reading {
  /** Undefined when the bytes were not kept, or the reason why they could not be fetched. */
  mail: Mail | string | undefined;
  view: string | undefined;
  remoteImages: boolean;
}

export const line = (text: string): string => truncate(oneLine(text), 500);

export const MessagePage: FC<Shown & Reading> = ({ site, counts, message, thread, mail: read, ...choice }) => {
  const mail = typeof read === "object" ? read : undefined;
  return (
    <Layout site={site} counts={counts} title={subjectOf(message)}>
      <Actions site={site} message={message} />
      <Outage counts={counts} message={message} />
      <div class="message">
        <article>
          <MessageHeader message={message} mail={mail} />
          <Content message={message} mail={read} {...choice} />
        </article>
        <aside>
          <Timeline message={message} />
          <Conversation message={message} thread={thread} />
          {message.verification && <Facts title="Checked by Postern" facts={proofFacts(message.verification)} />}
          {mail && <Checks mail={mail} />}
          <Facts
            title="Details"
            facts={[
              ["Mail from", line(message.envelope.from) || "<> (the null sender)"],
              ["Recipient", line(message.envelope.to)],
              ["Target", message.target],
              ["Size", formatSize(message.size)],
              ["Message-ID", message.messageId && line(`<${message.messageId}>`)],
              ["Delivery id", <code>{message.id}</code>],
            ]}
          />
        </aside>
      </div>
    </Layout>
  );
};

export const Content: FC<Reading & { message: AnyRecord }> = ({ message, mail, ...choice }) =>
  typeof mail === "object" ? (
    <Panels path={pathOf(message)} mail={mail} {...choice} />
  ) : (
    <Blank icon="file" title="There is only a record of this message">
      <p>{mail ?? `Its content was not stored, so it cannot be shown${isSent(message) ? "" : " or replayed"}.`}</p>
    </Blank>
  );

export const MessageUpdate: FC<Shown> = ({ site, counts, message, thread }) => (
  <>
    <Overview site={site} counts={counts} />
    <AsOf message={message} />
    <Outage counts={counts} message={message} />
    <Timeline message={message} />
    <Conversation message={message} thread={thread} />
  </>
);

/** A replay names the state that the page showed. */
const AsOf: FC<Pick<Shown, "message">> = ({ message }) => (
  <input id="as-of" type="hidden" name="asOf" value={message.asOf} data-live />
);

const Outage: FC<Pick<Shown, "counts" | "message">> = ({ counts, message }) => {
  const target = counts.down.find(({ target }) => target === message.target);
  return (
    <div id="outage" data-live>
      {target && message.status === "pending" && <Failing target={target} hasPending />}
    </div>
  );
};

const Actions: FC<Pick<Shown, "site" | "message">> = ({ site, message, message: { id, stored } }) => (
  <div class="toolbar actions">
    <LinkButton href={listPath()} icon="back" label="Back" shortcut="u" />
    {stored && (
      <>
        <ActionButton action={messagePath(id, "/replay")} icon="replay" label="Replay" shortcut="R" look="primary">
          <AsOf message={message} />
        </ActionButton>
        {site.local && (
          <LinkButton href={withQuery("/compose", { answer: id })} icon="answer" label="Answer" shortcut="a" />
        )}
        <Download path={messagePath(id)} />
      </>
    )}
    <Delete
      path={messagePath(id)}
      warning="It is not tried again, but an attempt that is under way may still reach the app."
    />
  </div>
);

export const Download: FC<{ path: string }> = ({ path }) => (
  <LinkButton href={`${path}/raw`} icon="download" label="Download .eml" shortcut="d" />
);

export const Delete: FC<{ path: string; warning?: string }> = ({ path, warning = "" }) => (
  <ActionButton
    action={`${path}/delete`}
    confirm={`Delete this message for good? ${warning}`.trim()}
    icon="delete"
    label="Delete"
    shortcut="#"
    look="danger"
  />
);

/** An attached message has no record, and a record may have no content. */
export const MessageHeader: FC<{ message?: AnyRecord; mail: Mail | undefined }> = ({ message, mail }) => {
  const address = line(message ? message.from || message.envelope.from : (mail?.from.address ?? ""));
  const name = line(mail?.from.name ?? message?.fromName ?? "");
  const times = Object.entries({
    Dated: mail?.date?.toJSON(),
    ...(message && { [isSent(message) ? "Submitted" : "Arrived"]: message.receivedAt }),
  });
  const lists: [string, Address[] | undefined][] = [
    ["To", mail?.to[0] ? mail.to : (message ? recipientsOf(message) : []).map((to) => toAddress(to))],
    ["Cc", mail?.cc],
    ["Reply to", mail?.replyTo],
  ];
  return (
    <header class="heading">
      <h1>{subjectOf(message ?? { subject: line(mail?.subject ?? "") })}</h1>
      <span class="avatar" aria-hidden="true">
        {/[\p{L}\p{N}]/u.exec(name + address)?.[0] ?? "?"}
      </span>
      <div class="people">
        <p class="author">
          <bdi>{name || address || "(no sender)"}</bdi> {name && <bdi class="muted">{address}</bdi>}
        </p>
        {lists.map(([label, people]) => people?.[0] && <People label={label} people={people} />)}
      </div>
      <div class="times">
        {times.map(
          ([label, time]) =>
            time && (
              <p>
                {label} <time datetime={time}>{fullTime(time)}</time>
              </p>
            ),
        )}
      </div>
    </header>
  );
};

const People: FC<{ label: string; people: Address[] }> = ({ label, people }) => (
  <p class="muted">
    {label}{" "}
    {people.slice(0, MOST_NAMED).map(({ name, address }, index) => (
      <>
        {index > 0 && ", "}
        <bdi>{line(name ? `${name} <${address}>` : address)}</bdi>
      </>
    ))}
    {people.length > MOST_NAMED && ` and ${people.length - MOST_NAMED} more`}
  </p>
);

const Checks: FC<{ mail: Mail }> = ({ mail: { kind, bounce, auth } }) => (
  <Facts
    title="Claimed in the headers"
    facts={[
      ["Kind", <span class={`badge ${kind === "human" ? "neutral" : "waiting"}`}>{kind}</span>],
      [
        "Failed for",
        line(bounce?.recipients.map(({ address, status = "" }) => `${address} ${status}`).join(", ") ?? ""),
      ],
      ["SPF", <Result word={auth.spf} />],
      ["DKIM", <Result word={auth.dkim} />],
      ["DMARC", <Result word={auth.dmarc} />],
      ["Signed by", line(auth.signingDomains.join(", "))],
      ["Client", line(auth.clientIp ?? "")],
      ["Spam score", auth.spamScore?.toString()],
    ]}
  />
);

export const Facts: FC<{ title: string; facts: [name: string, value: Child][] }> = ({ title, facts }) => (
  <section>
    <h2>{title}</h2>
    <dl class="facts">
      {facts
        .filter(([, value]) => value)
        .map(([name, value]) => (
          <>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </>
        ))}
    </dl>
  </section>
);
