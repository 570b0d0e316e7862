// Shared by the tests and scripts/score-corpus.js.
import PostalMime from "postal-mime";

const summary = (type, content) => `${type} ${Buffer.from(content).toString("base64")}`;

/**
 * The files and the text of a message as `parseMail` reads them, and as postal-mime does. The
 * two should be equal.
 */
export async function bothReadings(parseMail, message) {
  // postal-mime adds a line break to a file that ends the message without one.
  const raw = message.at(-1) === 0x0a ? message : Buffer.concat([message, Buffer.from("\r\n")]);
  const [ours, bare] = [await parseMail(raw), await PostalMime.parse(raw, { forceRfc822Attachments: true })];
  // It also rewrites the line breaks of a calendar, where we keep the bytes.
  const comparable = (type, content) =>
    summary(type, /^(?:text\/calendar|application\/ics)$/.test(type) ? unixText(content) : content);
  // It opens no containers, whose files come last, and finds no parts once a bad line has hidden the boundary.
  const seesFurther =
    ours.attachments.some(({ unpacked }) => unpacked) || ours.problems.some((text) => text.includes("is not one, and"));
  return {
    files: ours.attachments
      .slice(0, seesFurther ? bare.attachments.length : undefined)
      .map(({ contentType, content }) => comparable(contentType, content)),
    bare: bare.attachments.map(({ mimeType, content }) => comparable(mimeType, content)),
    texts: [ours.text, bare.text ?? ""],
  };
}

const unixText = (content) => Buffer.from(content).toString().replaceAll("\r\n", "\n").trimEnd();
