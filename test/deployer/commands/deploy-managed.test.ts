// Kept and managed targets on Cloudflare, with the stand-in running the Worker that was uploaded.
import { expect, test } from "vitest";
import { at } from "../../support/addresses.js";
import { TOKEN } from "../../support/cloudflare-api/index.js";
import { ENVELOPE, eventually, message } from "../../support/worker.js";
import { APP_URL, createSite, serveInbox, toml } from "../site.js";

const routed = (...locals) => `addresses = ${JSON.stringify(locals.map(at))}\nsend_from = "app@example.com"`;
const kept = (lines) => `name = "acme"\n[env.production]\nkeep = true\n${lines}\n`;

async function deployed(text) {
  const site = await createSite({ "postern.toml": text });
  site.cloudflare.servesWorkersDev = true;
  site.zone.sendingDomains.push("example.com");
  const { output } = await site.succeeds("deploy");
  const receive = (to) => site.cloudflare.receive({ ...ENVELOPE, to }, message());
  /** Doctor's findings, when it cannot send and a person writes to the address. */
  async function followByHand(to) {
    const env = { CLOUDFLARE_API_TOKEN: "", CLOUDFLARE_MANAGEMENT_TOKEN: TOKEN };
    const doctor = site.start(`doctor --json --send ${to}`, env);
    await eventually(() => expect(doctor.seen.stderr).toContain("send an ordinary message"));
    await receive(to);
    const { findings } = JSON.parse((await doctor.finished).stdout);
    return findings
      .filter(({ check }) => check === "send")
      .map(({ status, message }) => `${status}: ${message}`)
      .join("\n");
  }
  return { ...site, output, receive, followByHand };
}

test("an inbox that keeps its mail is deployed, passes doctor, and is destroyed with mail in it", async () => {
  const site = await deployed(kept(routed("t")));
  expect(site.output).toContain("mail is kept in the store");
  expect(await site.receive(at("t+1"))).toEqual({ kind: "accepted" });
  expect((await site.succeeds("doctor --send")).stdout).toContain("0 failures, 0 warnings");
  expect(await site.followByHand(at("t"))).toContain("ok: It ended as kept.");

  await site.refuses(`deploy --url ${APP_URL}`, "from the store alone to app.example.com");
  site.write("postern.toml", kept(routed("t", "u")));
  expect((await site.succeeds("deploy")).output).not.toContain("update Worker");
  await site.succeeds("destroy --yes");
});

test("a managed target's Worker knows its routes, and postern address works on it", async () => {
  const site = await deployed(toml(`store = true\n${routed("t")}`));
  const handled = serveInbox(site);
  site.write("postern.toml", toml(`managed = true\n${routed("t")}`));
  const { output } = await site.refuses("deploy", "will bounce, unless it is for a managed address");
  expect(output).not.toContain("addresses:");
  await site.succeeds("deploy --yes");

  await site.refuses(`address create ${at("u+acme")}`, "to addresses");
  await site.refuses("address create app@example.com", "send_from");
  site.write("postern.toml", toml(`managed = true\n${routed("t", "u")}`));
  expect((await site.succeeds("deploy")).output).toMatch(/update Worker.*addresses: /s);
  const { writes, stdout } = await site.succeeds(`address create ${at("u+acme")} --env production`);
  expect(writes).toEqual([]);
  expect(stdout).toMatch(/"POSTERN_URL": "https:\/\/[^"]+\.workers\.dev",\s+"POSTERN_ADDRESS_TOKEN": "pa_/);
  expect(await site.receive(at("u+acme"))).toEqual({ kind: "accepted" });
  expect(await site.receive(at("u+other"))).toMatchObject({ kind: "bounced" });
  expect(handled).toHaveLength(1);

  expect((await site.succeeds("doctor --send")).stdout).toMatch(/app answered the Worker.*0 failures/s);
  expect(await site.followByHand(at("t"))).toMatch(/warn: .* is not an open managed address/);
  expect((await site.succeeds("destroy --yes")).output).toContain("managed addresses and their tokens go with it");
});
