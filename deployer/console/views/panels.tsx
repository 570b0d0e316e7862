// The tabs of a message. Each shows a bounded amount, so that no message can freeze the page.
import type { FC } from "hono/jsx";
import { formatSize, fromUtf8 } from "../../../core/lib/bytes.js";
import { oneLine, plural, truncate } from "../../../core/lib/text.js";
import type { Mail } from "../../../core/mail/mail.js";
import { type Attachment, isMessage, mayBePicture } from "../../../core/mail/mime/attachment.js";
import { attachedPath, withQuery } from "../paths.js";
import { frameOf, SANDBOX } from "../reading/frame.js";
import { passagesOf } from "../reading/passages.js";
import { Blank, Icon, Note } from "./controls.js";

const MOST_TEXT = 200_000;
const MOST_LINES = 5000;
const MOST_ROWS = 500;
const LONGEST_HEADER = 4000;

interface Panel {
  /** Of the message's page. */
  path: string;
  mail: Mail;
  remoteImages: boolean;
}

/** The fragment gives the panel the focus, so that the arrow keys scroll it, and keeps it in view on a narrow page. */
const tabPath = (path: string, query: Record<string, string>): string => `${withQuery(path, query)}#panel`;

const startOf = (text: string): string => text.slice(0, MOST_TEXT).split("\n", MOST_LINES).join("\n");

const Cut: FC<{ path: string }> = ({ path }) => (
  <Note>
    <p>
      This is too long to show in full. <a href={`${path}/raw`}>Download the .eml</a> for all of it.
    </p>
  </Note>
);

/** Text with pictures in it is laid out like HTML. */
const hasLayout = ({ html, attachments }: Mail): boolean =>
  html !== undefined || attachments.some((file) => file.inline && mayBePicture(file));

/** Only the kinds that every browser draws, and that can hold no script. */
const isBitmap = (file: Attachment): boolean =>
  mayBePicture(file) &&
  /[/.](?:png|gif|p?jpe?g|webp|avif|bmp)$/i.test(
    file.contentType.startsWith("image/") ? file.contentType : file.filename,
  );

const Html: FC<Panel> = ({ path, mail, remoteImages }) => {
  if (!hasLayout(mail)) return <Blank icon="file" title="This message has no HTML" />;
  const frame = frameOf(mail, false);
  const choice = { images: remoteImages ? "remote" : undefined };
  return (
    <>
      {frame.isCut && <Cut path={path} />}
      {frame.remoteImages > 0 && !remoteImages && (
        <Note>
          <p>{plural(frame.remoteImages, "remote image")} blocked. Loading images tells the sender that you looked.</p>
          <a href={tabPath(path, { view: "html", images: "remote" })}>Load images</a>
        </Note>
      )}
      <iframe title="The message’s HTML" sandbox={SANDBOX} src={withQuery(`${path}/html`, choice)} />
    </>
  );
};

const Text: FC<Panel> = ({ path, mail: { text, replyText, attachments } }) => {
  const shown = startOf(text);
  const passages = passagesOf(shown, startOf(replyText));
  if (passages.length === 0 && attachments.length > 0) {
    return (
      <Blank icon="file" title={`This message is only ${attachments.every(mayBePicture) ? "pictures" : "files"}`}>
        <a href={tabPath(path, { view: "attachments" })}>Show them</a>
      </Blank>
    );
  }
  if (passages.length === 0) return <Blank icon="file" title="This message has no text" />;
  const hasHistory = passages.some(({ isNew }) => !isNew);
  return (
    <>
      {(shown !== text || passages.length > MOST_ROWS) && <Cut path={path} />}
      <div class="text">
        {passages.slice(0, MOST_ROWS).map(({ isNew, text }) => (
          <section class={hasHistory ? (isNew ? "new" : "history") : undefined}>
            {hasHistory && <h2>{isNew ? "Newly written" : "Quoted history or signature"}</h2>}
            <pre dir="auto">{text}</pre>
          </section>
        ))}
      </div>
    </>
  );
};

const Attachments: FC<Panel> = ({ path, mail: { attachments } }) => {
  if (attachments.length === 0) return <Blank icon="file" title="This message has no attachments" />;
  const files = attachments.slice(0, MOST_ROWS).map((file, index) => ({ file, index }));
  // A card with a preview is taller, so those have rows of their own.
  const groups = [false, true].map((previews) => files.filter(({ file }) => isBitmap(file) === previews));
  return (
    <>
      {attachments.length > MOST_ROWS && <Cut path={path} />}
      {groups
        .filter((group) => group.length > 0)
        .map((group) => (
          <ul class="files">
            {group.map((entry) => (
              <FileCard path={path} {...entry} />
            ))}
          </ul>
        ))}
    </>
  );
};

const FileCard: FC<{ path: string; file: Attachment; index: number }> = ({ path, file, index }) => {
  const [download, opens] = [`${path}/attachments/${index}`, isMessage(file)];
  return (
    <li>
      <a href={opens ? attachedPath(path, index) : download} download={opens ? undefined : ""} data-row>
        <Icon name={opens ? "mail" : "file"} />
        <span>
          <strong>{oneLine(file.filename)}</strong>
          <small>
            {formatSize(file.content.length)} · {truncate(file.contentType, 100)}
            {file.inline && " · inline"}
          </small>
        </span>
        <Icon name={opens ? "forward" : "download"} />
      </a>
      {isBitmap(file) && <img src={download} alt={oneLine(file.filename)} loading="lazy" />}
    </li>
  );
};

const Headers: FC<Panel> = ({ path, mail }) => {
  const headers = [...mail.headers];
  return (
    <>
      {headers.length > MOST_ROWS && <Cut path={path} />}
      <dl class="headers">
        {headers.slice(0, MOST_ROWS).map(([name, value]) => (
          <div>
            <dt>{truncate(name, LONGEST_HEADER)}</dt>
            <dd>{truncate(oneLine(value), LONGEST_HEADER)}</dd>
          </div>
        ))}
      </dl>
    </>
  );
};

const Source: FC<Panel> = ({ path, mail: { raw } }) => {
  // A character takes up to four bytes, so this is more than is shown unless it is the whole message.
  const source = fromUtf8(raw.subarray(0, 4 * (MOST_TEXT + 1)));
  const shown = startOf(source);
  return (
    <>
      {shown !== source && <Cut path={path} />}
      <pre class="source">{shown}</pre>
    </>
  );
};

const TABS = [
  { name: "html", label: "HTML", View: Html },
  { name: "text", label: "Text", View: Text },
  { name: "attachments", label: "Attachments", View: Attachments },
  { name: "headers", label: "Headers", View: Headers },
  { name: "source", label: "Source", View: Source },
] as const;

function firstTab(mail: Mail): (typeof TABS)[number] {
  if (hasLayout(mail)) return TABS[0];
  return !mail.text.trim() && mail.attachments.length > 0 ? TABS[2] : TABS[1];
}

export const Panels: FC<Panel & { view: string | undefined }> = ({ view, ...panel }) => {
  const { path, mail } = panel;
  const current = TABS.find(({ name }) => name === view) ?? firstTab(mail);
  return (
    <>
      <nav class="tabs" aria-label="Parts of the message">
        {TABS.map((tab, index) => (
          <a
            href={tabPath(path, { view: tab.name })}
            aria-current={tab === current ? "page" : undefined}
            data-key={index + 1}
          >
            {tab.name === "html" && mail.html === undefined && hasLayout(mail) ? "Message" : tab.label}
            {tab.name === "attachments" && mail.attachments.length > 0 && (
              <span class="count">{mail.attachments.length}</span>
            )}
          </a>
        ))}
      </nav>
      <div id="panel" class="panel" tabindex={-1}>
        {mail.problems.length > 0 && (
          <Note tone="waiting">
            <p>{truncate(mail.problems.join(" "), 1000)}</p>
          </Note>
        )}
        <current.View {...panel} />
      </div>
    </>
  );
};
