// The files of the compose form. A file field alone shows only how many it has, and forgets them at the next choice.
let files: File[] = [];

export const attachmentField = (): HTMLInputElement | null => document.querySelector("#attachments");

export function listAttachments(): void {
  const field = attachmentField();
  if (!field) return;
  const take = (): void => attach([...(field.files ?? [])]);
  field.addEventListener("change", take);
  // After Back, the browser puts the files into the field again, just after the page has loaded.
  addEventListener("pageshow", () => setTimeout(take));
}

export const attach = (more: File[]): void => keep([...new Set([...files, ...more])]);

function keep(kept: File[]): void {
  files = kept;
  const all = new DataTransfer();
  for (const file of files) all.items.add(file);
  Object.assign(attachmentField() ?? {}, { files: all.files });
  document.getElementById("attached")?.replaceChildren(...files.map(itemOf));
}

function itemOf(file: File): HTMLElement {
  const remove = Object.assign(document.createElement("button"), { type: "button", textContent: "×" });
  remove.ariaLabel = `Remove ${file.name}`;
  remove.addEventListener("click", () => {
    keep(files.filter((other) => other !== file));
    attachmentField()?.focus();
  });
  const item = document.createElement("li");
  item.append(Object.assign(document.createElement("bdi"), { textContent: file.name }), remove);
  return item;
}
