import { expect, test } from "vitest";
import { AdminClient } from "../../../core/client/client.js";
import { utf8 } from "../../../core/lib/bytes.js";
import { answer, startApp } from "../../support/app.js";
import { HOUR, startStore } from "../../support/store.js";
import { ADMIN_TOKEN } from "../../support/worker.js";

const LONG = `${"A very long subject. ".repeat(30)}The end.`;

const MAIL = {
  zoe: "From: =?utf-8?q?Zo=C3=AB_M=C3=BCller?= <zm@example.org>\r\nMessage-ID: <Z1@example.org>",
  robot: 'From: "Robot, The" <zm@example.org>',
  unicode: "From: a@bücher.example",
  punycode: "From: b@xn--bcher-kva.example",
  folded: "Subject: Quarterly\r\n\treport",
  spaces: "Subject: one  two\u00a0three\u3000four",
  accents: "Subject: Re\u0301sume\u0301",
  turkish: "Subject: İstanbul ılık",
  greek: "Subject: ΟΔΟΣ οδοσήμανση",
  german: "Subject: Straße",
  long: `Subject: ${LONG}`,
  ada: "From: Ada@Example.com",
  nada: "From: nada@example.com",
  copied: "Cc: Team: x@example.com, Ada <ada@example.com>;",
  addressed: "To: y@example.com\r\nTo: ada@example.com",
  answered: "Reply-To: ada@example.com",
  obrien: "From: Seán O’Brien <sob@example.org>\r\nSubject: “Big” invoice – 1,200",
  okafor: 'From: "Okafor, Chidi" <co@example.org>\r\nSubject: Invoice 123 for Łódź',
  stranger: "From: 0a123adaf0e1d2c3b4@example.net\r\nMessage-ID: <x9ada123.kq@mail.example.net>",
  failing: "Subject: Hello",
};

test("whatever is shown of a message finds it when pasted", async () => {
  const app = await startApp();
  const store = await startStore({ url: app.url, target: [{ match: "failing@*", url: app.url }] });
  const names = new Map<string, string>();
  for (const [name, headers] of Object.entries(MAIL)) {
    if (name === "failing") app.respond = answer(500, "<h1>Database</h1>\n<p>is locked</p>", { "Retry-After": "600" });
    const to = name === "failing" ? "failing@in.example.com" : undefined;
    names.set((await store.receive(utf8(`${headers}\r\n\r\n${name}`), to)).id, name);
  }

  const cases = [
    [{ search: " <Z1@example.org> " }, "zoe"],
    [{ search: "MÜLLER" }, "zoe"],
    [{ from: "Zoë Müller <zm@example.org>" }, "zoe"],
    [{ search: "Zoë Müller <zm@exa…" }, "zoe"],
    [{ search: '"Robot, The" <zm@example.org>' }, "robot"],
    [{ search: "<zm@example.org>" }, "zoe robot"],
    [{ from: "@BÜCHER.example" }, "unicode punycode"],
    [{ search: "xn--bcher-kva.example" }, "unicode punycode"],
    [{ person: "b@bücher.example" }, "punycode"],
    [{ subject: "quarterly report" }, "folded"],
    [{ search: "one two three\u00a0 four" }, "spaces"],
    [{ subject: "RÉSUMÉ" }, "accents"],
    [{ subject: "istanbul ILIK" }, "turkish"],
    [{ subject: "οδος ΟΔΟΣ" }, "greek"],
    [{ subject: "STRASSE" }, "german"],
    [{ subject: "STRAẞE" }, "german"],
    [{ search: LONG }, "long"],
    [{ search: "database is locked" }, "failing"],
    [{ search: "answered 500" }, "failing"],
    [{ search: "The app answered 500. <h1>Database</h1> <p>is" }, "failing"],
    [{ search: "answered 500. Database is locked" }, "failing"],
    [{ target: "failing@*" }, "failing"],
    [{ result: "failed" }, "failing"],
    [{ person: "Ada <ada@example.com>" }, "ada copied addressed answered"],
    [{ person: "failing@in.example.com" }, "failing"],
    [{ search: "Oops <b>" }, ""],
    [{ messageId: "<>" }, ""],
    [{ search: "ada123" }, "stranger"],
    [{ words: "O'Brien sean" }, "obrien"],
    [{ words: "“Big” invoice - 1,200" }, "obrien"],
    [{ words: "Zoe Muller" }, "zoe"],
    [{ words: "From: Zoë Müller <zm@exa…" }, "zoe"],
    [{ words: "Chidi Okafor" }, "okafor"],
    [{ words: '"Okafor, Chidi" <co@example.org>' }, "okafor"],
    [{ words: "lodz chidi" }, "okafor"],
    [{ words: "invoice" }, "obrien okafor"],
    [{ words: "invoice zoe" }, ""],
    [{ words: '"123 for"' }, "okafor"],
    [{ words: "“for 123”" }, ""],
    [{ words: '"for 123' }, "okafor"],
    [{ words: '"chidi invoice"' }, ""],
    [{ words: "Message-ID: <Z1@example.org>" }, "zoe"],
    [{ words: "123" }, "okafor"],
    [{ words: "3ada" }, ""],
    [{ words: "x9ada12" }, ""],
    [{ words: "x9ada123" }, "stranger"],
    [{ words: "9ada123.kq" }, ""],
    [{ words: "0a123adaf0e1d2c3b4@example.net" }, "stranger"],
    [{ words: "bücher.example" }, "unicode punycode"],
    [{ words: "xn--bcher-kva.example" }, "unicode punycode"],
    [{ words: LONG }, "long"],
    [{ words: "locked 500 database" }, "failing"],
    [{ words: "h1" }, ""],
  ] as const;
  for (const [filter, wanted] of cases) {
    const { messages } = await store.admin.list(filter);
    const found = messages.map(({ id }) => names.get(id)).reverse();
    expect.soft(found.join(" "), JSON.stringify(filter)).toBe(wanted);
    expect.soft(await store.admin.count(filter)).toEqual({ count: found.length, cursor: null });
  }

  const { messages } = await store.admin.list();
  expect(messages[0].answer).toContain("is locked");
  expect(messages.at(-1)).toMatchObject({ fromName: "Zoë Müller", answer: null });
  const { id } = messages[1];
  const countOf = async (words) => (await store.admin.count({ words })).count;
  expect(await Promise.all([id, id.slice(0, 8), id.slice(0, 7), id.slice(1)].map(countOf))).toEqual([1, 1, 0, 0]);
  await expect(store.admin.list({ person: "ada" })).rejects.toThrow("must be a whole address");
});

test("headers in the charset of the text are recorded as the app reads them", async () => {
  const store = await startStore({ url: (await startApp()).url });
  const top = "From: Pawe\xb3 <p@example.org>\r\nSubject: has\xb3o\r\nContent-Type: multipart/mixed; boundary=b";
  const text = "Content-Type: text/plain; charset=iso-8859-2\r\n\r\nHej";
  await store.receive(Buffer.from(`${top}\r\n\r\n--b\r\n${text}\r\n--b--\r\n`, "latin1"));
  for (const search of ["hasło", "Paweł"]) {
    expect((await store.admin.list({ search })).messages).toMatchObject([{ subject: "hasło" }]);
  }
});

test("mail is found by the time of its last attempt, and an empty filter is refused", async () => {
  const store = await startStore({ url: (await startApp()).url, policy: { block_senders: ["spam@*"] } });
  const [early, replayed] = [await store.receive(utf8("Subject: A\r\n\r\n")), await store.receive()];
  await store.receive(utf8("From: spam@example.org\r\n\r\nIt is never attempted."));
  await store.advance(HOUR);
  await store.admin.replay({ ids: [replayed.id] });
  const { at } = (await store.reaches(replayed.id, "delivered", 2)).attempts[1];
  const idsIn = async (filter) => (await store.admin.list(filter)).messages.map(({ id }) => id);
  expect(await idsIn({ since: at })).toEqual([]);
  expect(await idsIn({ attemptedSince: at })).toEqual([replayed.id]);
  expect(await idsIn({ attemptedUntil: at })).toEqual([early.id]);

  for (const name of ["words", "attemptedSince", "attemptedUntil"]) {
    for (const value of ["", " ", '""']) await expect(idsIn({ [name]: value })).rejects.toThrow(`"${name}"`);
    const headers = { Authorization: `Bearer ${ADMIN_TOKEN}` };
    expect((await fetch(`${store.url}/admin/messages?${name}=`, { headers })).status).toBe(400);
  }
});

test("a Worker that is too old for a filter is told from one that refuses its value", async () => {
  const older = await startApp((response, { path }) =>
    /words|sent/.test(path) ? response.writeHead(400).end('{"error":"No."}') : response.end('{"messages":[]}'),
  );
  const admin = new AdminClient({ url: older.url, token: ADMIN_TOKEN });
  await expect(admin.list({ words: "ada" })).rejects.toThrow('too old for the filter "words"');
  const store = await startStore({ url: older.url });
  await expect(store.admin.list({ words: "…" })).rejects.toThrow("must have at least one word");
});
