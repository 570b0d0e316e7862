import { expect, test } from "vitest";
import { TOKEN } from "../../support/cloudflare-api/index.js";
import { createSite, serveCounts, serveInbox, toml } from "../site.js";

const SETTINGS =
  'addresses = ["a@in.example.com"]\nstore = true\ncopy_to = ["ceo@example.net"]\ndelivery_events = true';

test("a token that is made from init's link can do all but send", async () => {
  const site = await createSite({ "postern.toml": toml(SETTINGS) });
  site.account.destinations.push({ email: "ceo@example.net", verified: "2026-01-01T00:00:00Z" });
  site.zone.sendingDomains.push("in.example.com");
  serveInbox(site);
  serveCounts(site, {}, { messages: [], cursor: null });
  const [link] = /https:\S+permissionGroupKeys\S+/.exec((await site.succeeds("init")).output);
  site.account.addTokenFromLink(TOKEN, link);

  for (const line of ["deploy", "doctor", "logs --since 1h", "mail trace --to a@in.example.com", "destroy --yes"]) {
    expect((await site.succeeds(line)).output).not.toContain("lacks the permission");
  }
  expect(site.account.tokens.get(TOKEN).permissions).not.toContain("Email Sending Write");
});

test("a missing permission is to be added by hand, since the link may be what left it out", async () => {
  const site = await createSite({ "postern.toml": toml(SETTINGS) });
  site.account.addToken(TOKEN, { without: ["Email Routing Rules Read", "Email Routing Rules Write"] });
  expect((await site.refuses("deploy", "Email Routing Rules > Edit")).stderr).not.toContain("permissionGroupKeys");
  await site.refuses("deploy", "permissionGroupKeys", { CLOUDFLARE_API_TOKEN: "a-token-that-nobody-made" });
});
