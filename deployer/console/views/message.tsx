import type { Child, FC } from "hono/jsx";
import type { Counts, MessageDetail } from "../../../core/admin/records.js";
import { formatSize } from "../../../core/lib/bytes.js";
import { oneLine, truncate } from "../../../core/lib/text.js";
import { type Address, toAddress } from "../../../core/mail/address.js";
import type { Mail } from "../../../core/mail/mail.js";
import type { Site } from "../options.js";
import { listPath, messagePath, withQuery } from "../paths.js";
import { type AnyRecord, isSent } from "../reading/mail-reader.js";
import { ActionButton, Blank, LinkButton } from "./controls.js";
import { Conversation } from "./conversation.js";
import { Layout } from "./layout.js";
import { subjectOf } from "./list.js";
import { Overview } from "./overview.js";
import { Panels } from "./panels.js";
import { proofFacts, Result } from "./proof.js";
import { fullTime } from "./time.js";
import { Timeline } from "./timeline.js";

const MOST_NAMED = 10;

interface Shown {
  site: Site;
  counts: Counts;
  message: MessageDetail;
  conversation: AnyRecord[];
}

interface Reading {
  /** Undefined when the bytes were not kept, or the reason why they could not be fetched. */
  mail: Mail | string | undefined;
  view: string | undefined;
  remoteImages: boolean;
}

export const line = (text: string): string => truncate(oneLine(text), 500);

export const MessagePage: FC<Shown & Reading> = ({ site, counts, message, conversation, mail: read, ...choice }) => {
  const mail = typeof read === "object" ? read : undefined;
  return (
    <Layout site={site} title={subjectOf(message)} overview={<Overview site={site} counts={counts} />}>
      <Actions site={site} message={message} />
      <div class="message">
        <article>
          <MessageHeader message={message} mail={mail} />
          {mail ? (
            <Panels path={messagePath(message.id)} mail={mail} {...choice} />
          ) : (
            <Blank icon="file" title="There is only a record of this message">
              <p>{read ?? "Its content was not stored, so it cannot be shown or replayed."}</p>
            </Blank>
          )}
        </article>
        <aside>
          <Timeline message={message} />
          <Conversation id={message.id} records={conversation} />
          {message.verification && <Facts title="Checked by Postern" facts={proofFacts(message.verification)} />}
          {mail && <Checks mail={mail} />}
          <Facts
            title="Details"
            facts={[
              ["Mail from", line(message.envelope.from) || "<> (the null sender)"],
              ["Recipient", line(message.envelope.to)],
              ["Target", message.target],
              ["Size", formatSize(message.size)],
              ["Delivery id", <code>{message.id}</code>],
            ]}
          />
        </aside>
      </div>
    </Layout>
  );
};

export const MessageUpdate: FC<Shown> = ({ site, counts, message, conversation }) => (
  <>
    <Overview site={site} counts={counts} />
    <Timeline message={message} />
    <Conversation id={message.id} records={conversation} />
  </>
);

const Actions: FC<Pick<Shown, "site" | "message">> = ({ site, message: { id, stored } }) => (
  <div class="toolbar actions">
    <LinkButton href={listPath()} icon="back" label="Back" shortcut="u" />
    {stored && (
      <>
        <ActionButton action={messagePath(id, "/replay")} icon="replay" label="Replay" shortcut="R" look="primary" />
        {site.local && (
          <LinkButton href={withQuery("/compose", { answer: id })} icon="answer" label="Answer" shortcut="a" />
        )}
        <Download path={messagePath(id)} />
      </>
    )}
    <Delete path={messagePath(id)} warning="If it is pending or parked, the app never gets it." />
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

export const MessageHeader: FC<{ message: AnyRecord; mail: Mail | undefined }> = ({ message, mail }) => {
  const address = line(message.from || message.envelope.from);
  const name = line(mail?.from.name ?? "");
  const time = isSent(message) ? message.sentAt : message.receivedAt;
  const lists: [string, Address[] | undefined][] = [
    ["To", mail?.to[0] ? mail.to : [message.envelope.to].flat().map((to) => toAddress(to))],
    ["Cc", mail?.cc],
    ["Reply to", mail?.replyTo],
  ];
  return (
    <header class="heading">
      <h1>{subjectOf(message)}</h1>
      <span class="avatar" aria-hidden="true">
        {/[\p{L}\p{N}]/u.exec(name + address)?.[0] ?? "?"}
      </span>
      <div class="people">
        <p class="author">
          <bdi>{name || address || "(no sender)"}</bdi> {name && <bdi class="muted">{address}</bdi>}
        </p>
        {lists.map(([label, people]) => people?.[0] && <People label={label} people={people} />)}
      </div>
      <time datetime={time}>{fullTime(time)}</time>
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
