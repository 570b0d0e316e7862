// The parts of the console's pages, as a person finds them.
import { readFileSync } from "node:fs";

export const status = (page) => page.locator("#delivery .badge");
export const subjects = (page) => page.locator("td.subject");
export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const link = (page, name) => page.getByRole("link", { name });

export async function download(page, name) {
  const [saved] = await Promise.all([page.waitForEvent("download"), link(page, name).click()]);
  return { name: saved.suggestedFilename(), content: readFileSync(await saved.path()) };
}

export async function drop(page, name, content) {
  const dataTransfer = await page.evaluateHandle(
    ([name, content]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([content], name));
      return transfer;
    },
    [name, content],
  );
  await page.dispatchEvent("body", "dragenter", { dataTransfer });
  await page.locator("#drop:visible").dispatchEvent("drop", { dataTransfer });
}

/** Does something that leads to another page, and waits for that page. */
export const going = (page, action) => Promise.all([page.waitForEvent("load"), action()]);
