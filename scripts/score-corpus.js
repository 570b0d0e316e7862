// Scores the built package on a corpus of public test mail, and checks that the files of each message are
// those that postal-mime finds. The folder holds score.mjs, postern.mjs and the four sets that docs/evaluation.md describes.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isDeepStrictEqual } from "node:util";
import { parseMail } from "postern-mail";
import { bothReadings } from "../test/core/mail/differential.js";

const REQUIRED = { replies: 84, mime: 109, automatic: 118 };
const LEAST_SENDERS = 0.95;

const corpus = resolve(process.argv[2] ?? "");
if (!existsSync(join(corpus, "score.mjs"))) {
  console.error(`There is no score.mjs in ${corpus}.\nUsage: node scripts/score-corpus.js CORPUS_FOLDER`);
  process.exit(2);
}

function scoreFaults() {
  const scores = execFileSync(
    process.execPath,
    [join(corpus, "score.mjs"), corpus, join(corpus, "postern.mjs"), "-v"],
    {
      cwd: fileURLToPath(new URL("..", import.meta.url)),
      encoding: "utf8",
    },
  );
  process.stdout.write(scores);
  const faults = Object.entries(REQUIRED)
    .filter(([set, least]) => !(Number(new RegExp(`^${set} (\\d+)/`, "m").exec(scores)?.[1]) >= least))
    .map(([set, least]) => `The ${set} score is below ${least}.`);
  return /kind human (\d+)\/\1$/m.test(scores) ? faults : [...faults, "A person's mail was taken for a machine's."];
}

async function attachmentFaults() {
  const files = Object.keys(REQUIRED).flatMap((set) =>
    readdirSync(join(corpus, set))
      .filter((name) => name.endsWith(".eml"))
      .map((name) => join(set, name)),
  );
  const faults = [];
  for (const file of files) {
    const { files: ours, bare } = await bothReadings(parseMail, readFileSync(join(corpus, file)));
    if (!isDeepStrictEqual(ours, bare)) faults.push(`The attachments of ${file} differ from postal-mime's.`);
  }
  console.log(`same attachments as postal-mime ${files.length - faults.length}/${files.length}`);
  return faults;
}

/** Each case is a bare body, which gets its subject and a note. Where the set names no sender, only the text counts. */
async function forwardFaults() {
  const { cases } = JSON.parse(readFileSync(join(corpus, "forwards", "cases.json"), "utf8"));
  let [named, right, whole] = [0, 0, 0];
  for (const { file, subject, from, textIncludes } of cases) {
    const body = readFileSync(join(corpus, "forwards", file), "utf8");
    const { forwarded, replyText } = await parseMail(`Subject: ${subject}\n\nFor you.\n\n${body}`);
    if (from) named++;
    if (from && forwarded?.from.address === from) right++;
    else if (from) console.log(`FAIL forwards/${file}: from ${forwarded?.from.address}, want ${from}`);
    if (replyText.includes(textIncludes) && forwarded?.text.includes(textIncludes)) whole++;
  }
  console.log(`forwards: sender ${right}/${named}, text ${whole}/${cases.length}`);
  return [
    ...(right < LEAST_SENDERS * named ? ["Too many forwards have the wrong sender."] : []),
    ...(whole < cases.length ? ["A forward lost its text."] : []),
  ];
}

const faults = [...scoreFaults(), ...(await forwardFaults()), ...(await attachmentFaults())];
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
