import type { FC } from "hono/jsx";
import type { Frame } from "../options.js";
import { listPath } from "../paths.js";
import type { Letter } from "../reading/answer.js";
import { InputField, Once, SubmitButton, Toolbar } from "./controls.js";
import { Layout } from "./layout.js";

interface Composing extends Frame {
  letter: Partial<Letter>;
  isAnswer: boolean;
}

export const ComposePage: FC<Composing> = ({ site, counts, letter, isAnswer }) => {
  const title = isAnswer ? "Answer" : "New message";
  return (
    <Layout site={site} counts={counts} title={title}>
      <Toolbar title={title} back={listPath()} />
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
    <InputField
      label="From"
      name="from"
      value={letter.from ?? "Ada Okafor <ada@example.org>"}
      spellcheck={false}
      required
    />
    <InputField label="To" name="to" value={letter.to ?? "support@in.example.com"} spellcheck={false} required />
    <InputField label="Cc" name="cc" value={letter.cc} spellcheck={false} />
    <InputField label="Subject" name="subject" value={letter.subject} autofocus={!isAnswer} />
    <textarea name="text" aria-label="Text" placeholder="Write your message" rows={10} autofocus={isAnswer}>
      {/* Browsers drop the line break that follows the tag. */}
      {`\n${letter.text ?? ""}`}
    </textarea>
    <details>
      <summary>Add an HTML version</summary>
      <textarea name="html" aria-label="HTML" placeholder="<p>Hello</p>" rows={6} spellcheck={false} />
    </details>
    <InputField label="Attach" id="attachments" type="file" name="files" multiple />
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
    <InputField label=".eml files" type="file" name="files" accept=".eml,message/rfc822" multiple required />
    <InputField
      label="Deliver to"
      id="deliver-to"
      name="to"
      placeholder="The recipient that the file names"
      spellcheck={false}
    />
    <footer>
      <SubmitButton icon="send" label="Send file" />
      <p class="muted">You can also drop .eml files on any page.</p>
    </footer>
  </form>
);
