// Sent mail, conversations, held mail and addresses, as the server draws and handles them.
import { expect, test } from "vitest";
import { AdminClient } from "../../../core/client/client.js";
import { compose } from "../../../core/send/compose.js";
import { startLocalConsole, submitLetter } from "../../support/console.js";
import { message } from "../../support/worker.js";

const ADA = "ada@example.org";
const [ACME, GLOBEX] = ["acme@in.example.com", "globex@in.example.com"];
const read = async (url: string) => (await fetch(url)).text();
const post = async (url: string, fields = {}) =>
  (await fetch(url, { method: "POST", body: new URLSearchParams(fields) })).json();
const turnsIn = (page: string) => page.split('class="transcript"')[1].match(/<li.*?<\/li>/gs);

/** One message to two tenants. The app acknowledges each copy as it comes, with a reply address for its ticket. */
async function startTwoTickets(senderFor: (tenant: string) => string) {
  const running = await startLocalConsole();
  const raw = message({ from: ADA, to: [ACME, GLOBEX], messageId: "both@example.org" });
  const copies = [];
  for (const [ticket, tenant] of [ACME, GLOBEX].entries()) {
    copies.push(await running.send(raw, { from: ADA, to: tenant }));
    const from = senderFor(tenant);
    const thanks = compose({ from, to: ADA, replyTo: `reply+${ticket}@in.example.com`, inReplyTo: "both@example.org" });
    await running.local.keep({ envelope: { from, to: [ADA] }, raw: thanks }, "api");
  }
  return { ...running, copies };
}

test.each([
  ["each tenant's address", (tenant) => tenant],
  ["one address", () => "desk@example.com"],
])("Answer stays on the ticket of the copy that is open, when the app writes from %s", async (_, senderFor) => {
  const { url, admin, copies } = await startTwoTickets(senderFor);
  async function answer(id: string) {
    await submitLetter(`${url}/compose?answer=${id}`, "Any news?");
    return (await admin.list()).messages[0];
  }
  for (const [ticket, copy] of copies.entries()) {
    const first = await answer(copy);
    const second = await answer(first.id);
    expect([first.envelope.to, second.envelope.to]).toEqual(Array(2).fill(`reply+${ticket}@in.example.com`));
  }
});

test("a message to two recipients is one turn, and two messages with one Message-ID are two", async () => {
  const { url, send, copies } = await startTwoTickets((tenant) => tenant);
  for (const copy of copies) {
    const turns = turnsIn(await read(`${url}/conversations/${copy}`));
    expect(turns).toHaveLength(3);
    expect(turns[0]).toMatch(new RegExp(`/messages/${copy}.*To ${ACME}, ${GLOBEX}`, "s"));
  }
  await send({ messageId: "same@printer.example", text: "Low on toner." });
  const id = await send({ messageId: "same@printer.example", text: "Out of paper." });
  expect(turnsIn(await read(`${url}/conversations/${id}`))).toHaveLength(2);
});

test("a turn leaves out history that nothing marks", async () => {
  const { url, send } = await startLocalConsole();
  const question =
    "The printer on the third floor has been making a grinding noise since Monday morning.\nCould someone come and look at it before the board meeting on Thursday?";
  await send({ messageId: "one@example.org", text: question });
  const id = await send({ inReplyTo: "one@example.org", text: `It has stopped now, thank you.\n\n${question}` });
  const [first, second] = turnsIn(await read(`${url}/conversations/${id}`));
  expect([first.includes("grinding"), second.includes("grinding"), second.includes("stopped")]).toEqual([
    true,
    false,
    true,
  ]);
});

test("a page that is out of date neither sends held mail twice nor discards mail that has gone", async () => {
  const { url, local, admin } = await startLocalConsole({ managed: true, sending: true });
  const { token } = await admin.addresses.create({ address: "agent@in.example.com", send: "approve" });
  const agent = new AdminClient({ url: local.admin.url, token });
  const { id } = await agent.send({ to: ADA, subject: "<i>Hi", text: "Hi" });
  expect(await read(`${url}/messages/${id}`)).toMatch(/This mail is held.*&lt;i&gt;Hi/s);

  expect(await post(`${url}/sent/${id}/approve`)).toMatchObject({ tone: "good" });
  expect(await post(`${url}/sent/${id}/approve`)).toMatchObject({
    tone: "bad",
    notice: expect.stringContaining("Only held mail"),
  });
  expect((await post(`${url}/sent/${id}/discard`)).notice).toContain("no longer held");
  expect(await admin.show(id)).toMatchObject({ status: "sent" });
});

test("a token is on one page once, and an address that the Worker refuses is explained", async () => {
  const { url } = await startLocalConsole({ managed: true });
  const made = await post(`${url}/addresses`, { address: " a/b+*@in.example.com ", expires: "3600" });
  expect(JSON.stringify(made)).not.toContain("pa_");
  expect(await read(url + made.location)).toMatch(/a\/b\+[a-z]{17}@in.example.com.*pa_\w{48}.*As it does now/s);
  expect(await read(url + made.location)).not.toContain("pa_");

  for (const [fields, words] of [
    [{ address: "nobody" }, '"address"'],
    [{ address: "b@in.example.com", allow: "@@" }, '"allow'],
    [{ address: "b@in.example.com", maxSentPerHour: "many" }, '"maxSentPerHour"'],
    [{ address: "b@in.example.com", expires: "soon" }, '"expiresInSeconds"'],
  ]) {
    expect(await post(`${url}/addresses`, fields)).toEqual({ tone: "bad", notice: expect.stringContaining(words) });
  }
});

test("someone who only relays mail sees neither addresses nor held mail", async () => {
  const { url } = await startLocalConsole();
  expect(await read(url)).not.toMatch(/Addresses|filter-held/);
});
