import type { FC } from "hono/jsx";
import type { Mail } from "../../../core/mail/mail.js";
import type { Frame } from "../options.js";
import { LinkButton, Note } from "./controls.js";
import { Layout } from "./layout.js";
import { Download, MessageHeader } from "./message.js";
import { Panels } from "./panels.js";
import { subjectOf } from "./table.js";

interface Reading extends Frame {
  path: string;
  /** The page of the message that holds it. */
  holder: string;
  mail: Mail;
  view: string | undefined;
  remoteImages: boolean;
}

export const AttachedPage: FC<Reading> = ({ site, counts, holder, ...panel }) => (
  <Layout site={site} counts={counts} title={subjectOf(panel.mail)}>
    <div class="toolbar actions">
      <LinkButton href={`${holder}?view=attachments`} icon="back" label="Outer message" shortcut="u" />
      <Download path={panel.path} />
    </div>
    <Note>
      <p>This message is an attachment. Nothing has checked who wrote it.</p>
    </Note>
    <div class="message alone">
      <article>
        <MessageHeader mail={panel.mail} />
        <Panels {...panel} />
      </article>
    </div>
  </Layout>
);
