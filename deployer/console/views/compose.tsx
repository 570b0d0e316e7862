import type { FC } from "hono/jsx";
import type { Counts } from "../../../core/admin/records.js";
import type { Site } from "../options.js";
import { listPath } from "../paths.js";
import type { Letter } from "../reading/answer.js";
import { LinkButton, Once, SubmitButton } from "./controls.js";
import { Layout } from "./layout.js";
import { Overview } from "./overview.js";

interface Composing {
  site: Site;
  counts: Counts;
  letter: Partial<Letter>;
  isAnswer: boolean;
}

export const ComposePage: FC<Composing> = ({ site, counts, letter, isAnswer }) => {
  const title = isAnswer ? "Answer" : "New message";
  return (
    <Layout site={site} title={title} overview={<Overview site={site} counts={counts} />}>
      <div class="toolbar">
        <LinkButton href={listPath()} icon="back" label="Back" shortcut="u" />
        <h1>{title}</h1>
      </div>
      <div class="compose">
        <LetterForm letter={letter} isAnswer={isAnswer} />
        {!isAnswer && <UploadForm />}
      </div>
    </Layout>
  );
};

const LetterForm: FC<Pick<Composing, "letter" | "isAnswer">> = ({ letter, isAnswer }) => (
  <form class="card" method="post" action="/compose" enctype="multipart/form-data" aria-label="Write a message">
    <Once />
    <input type="hidden" name="inReplyTo" value={letter.inReplyTo} />
    <input type="hidden" name="references" value={letter.references} />
    <label class="field">
      <span>From</span>
      <input name="from" value={letter.from ?? "Ada Okafor <ada@example.org>"} spellcheck={false} required />
    </label>
    <label class="field">
      <span>To</span>
      <input name="to" value={letter.to ?? "support@in.example.com"} spellcheck={false} required />
    </label>
    <label class="field">
      <span>Cc</span>
      <input name="cc" value={letter.cc} spellcheck={false} />
    </label>
    <label class="field">
      <span>Subject</span>
      <input name="subject" value={letter.subject} autofocus={!isAnswer} />
    </label>
    <textarea name="text" aria-label="Text" placeholder="Write your message" rows={10} autofocus={isAnswer}>
      {/* Browsers drop the line break that follows the tag. */}
      {`\n${letter.text ?? ""}`}
    </textarea>
    <details>
      <summary>Add an HTML version</summary>
      <textarea name="html" aria-label="HTML" placeholder="<p>Hello</p>" rows={6} spellcheck={false} />
    </details>
    <label class="field">
      <span>Attach</span>
      <input id="attachments" type="file" name="files" multiple />
    </label>
    <ul id="attached" />
    <footer>
      <SubmitButton icon="send" label="Send" look="primary" />
      <p class="muted">It goes through the local Worker to your app, whatever the address in To.</p>
    </footer>
  </form>
);

const UploadForm: FC = () => (
  <form class="card" method="post" action="/upload" enctype="multipart/form-data" aria-labelledby="saved">
    <Once />
    <h2 id="saved">Or send a saved message</h2>
    <label class="field">
      <span>.eml files</span>
      <input type="file" name="files" accept=".eml,message/rfc822" multiple required />
    </label>
    <label class="field">
      <span>Deliver to</span>
      <input id="deliver-to" name="to" placeholder="The recipient that the file names" spellcheck={false} />
    </label>
    <footer>
      <SubmitButton icon="send" label="Send file" />
      <p class="muted">You can also drop .eml files on any page.</p>
    </footer>
  </form>
);
