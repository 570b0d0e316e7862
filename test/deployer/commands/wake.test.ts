import { expect, test } from "vitest";
import { eventually } from "../../support/worker.js";
import { runUploaded } from "../run-uploaded.js";
import { createSite, SECRET, serveInbox, toml, WORKER } from "../site.js";

const PULLED = 'name = "acme"\n[env.production]\npull = true\n';

test("waiting mail moves after a deploy and after a rollback, without the admin token", async () => {
  const site = await createSite({ "postern.toml": PULLED });
  await site.succeeds("deploy");
  const [handled, send] = [serveInbox(site), await runUploaded(site)];
  await send();
  site.write(".env.production", `CLOUDFLARE_INGRESS_SECRET=${SECRET}`);
  site.write("postern.toml", toml("store = true"));
  expect((await site.succeeds("deploy --yes")).output).not.toContain("woken");
  await eventually(() => expect(handled).toHaveLength(1), 10_000);

  site.write("postern.toml", PULLED);
  await site.succeeds("deploy --yes");
  await (await runUploaded(site))();
  await site.succeeds("rollback --yes");
  await eventually(() => expect(handled).toHaveLength(2), 10_000);
});

test("a rollback to a Worker that only the admin token can wake says so, when that is not set", async () => {
  const site = await createSite({ "postern.toml": toml("store = true") });
  await site.succeeds("deploy");
  const [first] = site.account.workers.get(WORKER).versions;
  first.bindings.find(({ name }) => name === "POSTERN_VERSION").text = "0.2.0";
  site.write("postern.toml", toml("store = true\nretry_hours = 5"));
  await site.succeeds("deploy");
  site.write(".env.production", `CLOUDFLARE_INGRESS_SECRET=${SECRET}`);
  const { stderr } = await site.succeeds("rollback --yes");
  expect(stderr).toMatch(/could not be woken. Postern 0.2.0 needs POSTERN_ADMIN_TOKEN.*postern mail list/);
});

test("the URL in alert_url_env is uploaded as a secret", async () => {
  const site = await createSite({ "postern.toml": toml('alert_url_env = "CHAT_URL"') });
  await site.refuses("deploy", "CHAT_URL");
  await site.refuses("deploy", "must hold an https URL", { CHAT_URL: "http://chat.example.com/hook" });
  const CHAT_URL = "https://chat.example.com/hooks/a-secret-path";
  await site.succeeds("deploy", { CHAT_URL });
  expect(site.bindings()).toMatchObject({ SECRET_CHAT_URL: CHAT_URL, MAIL: { type: "r2_bucket" } });
  expect(site.bindings().POSTERN_CONFIG).not.toContain("secret-path");
});
