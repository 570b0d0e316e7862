// Shows that newText takes linear time in the message and in the thread: ten times the input costs about ten times the
// CPU. The larger size is just within its limits, which would otherwise hide a slow step.
import { newText, parseMail } from "../../dist/index.js";
import { interleave, median, printHeading, printRow } from "./tools.js";

const SIZE = 900_000;
const HEADER = "From: Bo <bo@example.com>\nSent: 9 March 2026 16:12\nTo: Mira\nSubject: Order\n\n";

const repeated = (unit, size) => unit.repeat(size / unit.length);
const sentences = (size) =>
  Array.from(
    { length: size / 75 },
    (_, at) => `The parcel with the number ${at * 7919} has left our depot, and is on its way.`,
  );
const inMessages = (lines) =>
  Array.from({ length: 100 }, (_, at) =>
    lines.slice((at * lines.length) / 100, ((at + 1) * lines.length) / 100).join("\n"),
  );

/** Each gives a body and the earlier messages. */
const inputs = {
  "a thread of 100, all quoted": (size) => [sentences(size).join("\n"), inMessages(sentences(size))],
  "an answer to every sentence": (size) => [sentences(size).join(" Good.\n"), inMessages(sentences(size))],
  "the sentences in reverse": (size) => [sentences(size).reverse().join("\n"), inMessages(sentences(size))],
  "a short reply in a long thread": (size) => [sentences(750).join("\n"), inMessages(sentences(size))],
  "a long reply in a short thread": (size) => [sentences(size).join("\n"), [sentences(750).join("\n")]],
  "one letter": (size) => [repeated(`${"a".repeat(70)}b\n`, size), [repeated("a", size)]],
  "near matches on one line": (size) => [repeated("aaaaaaaaaaaa. b. ", size / 2), [repeated("aaaaaaaaaaaa. ", size)]],
  "open links": (size) => [repeated(`<https://${"a%2F".repeat(15)}\n`, size), [repeated("https://a/", size)]],
};

async function measurement(make, size, runs) {
  const [body, earlier] = make(size);
  const mail = await parseMail(`Subject: Re: Order\n\nYes.\n\n${HEADER}${body}`);
  return () => {
    const before = process.cpuUsage();
    for (let run = 0; run < runs; run++) newText(mail, earlier);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 / runs;
  };
}

console.log("The baseline is a tenth of the same input.\n");
printHeading();
for (const [name, make] of Object.entries(inputs)) {
  const times = await interleave(5, [await measurement(make, SIZE, 1), await measurement(make, SIZE / 10, 10)]);
  printRow(`${name}, ${SIZE / 1000} KB`, "ms", times.map(median), { ratio: 20 });
}
