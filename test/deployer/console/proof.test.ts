import { expect, test } from "vitest";
import { startLocalConsole } from "../../support/console.js";

test("a message's page shows what was proven apart from what was claimed", async () => {
  const { url, send } = await startLocalConsole({ policy: { verify: true } });
  const page = await (await fetch(`${url}/messages/${await send()}`)).text();
  const [proven, claimed] = page.split("Claimed in the headers");
  expect(proven).toMatch(/Checked by Postern.*>not proven<.*DMARC.*>fail</s);
  expect(claimed).toMatch(/DMARC<.{0,50}>pass</s);
});
