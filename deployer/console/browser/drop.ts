import { post } from "./actions.js";
import { attach, attachmentField } from "./attachments.js";
import { showNotice } from "./notices.js";

const hasFiles = ({ dataTransfer }: DragEvent): boolean => dataTransfer?.types.includes("Files") ?? false;

/** To send a dropped file would leave the page, and lose what has been written. */
function hasDraft(): boolean {
  const fields = attachmentField()?.form?.querySelectorAll<HTMLInputElement>("input, textarea") ?? [];
  return [...fields].some(({ value, defaultValue }) => value !== defaultValue);
}

/** In local mode, sends the .eml files that are dropped on a page. A draft takes any file as an attachment. */
export function acceptDrops(): void {
  const overlay = document.getElementById("drop");
  const words = overlay?.querySelector("span");

  document.addEventListener("dragenter", (event) => {
    if (!overlay || !words || !hasFiles(event)) return;
    const others = attachmentField() ? ", or other files to attach them" : "";
    words.textContent = hasDraft() ? "Drop files to attach them" : `Drop .eml files to send them${others}`;
    overlay.hidden = false;
  });
  overlay?.addEventListener("dragleave", () => {
    overlay.hidden = true;
  });
  document.addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer || !hasFiles(event)) return;
    event.preventDefault();
    if (!overlay) return showNotice({ tone: "bad", notice: "Nothing was sent. Only local mode takes dropped files." });
    overlay.hidden = true;
    take(event.dataTransfer);
  });
}

function take({ items, files: [...files] }: DataTransfer): void {
  const folder = [...items].map((item) => item.webkitGetAsEntry()).find((entry) => entry?.isDirectory);
  const areMessages = files.every(({ name }) => /\.eml$/i.test(name));
  if (folder) showNotice({ tone: "bad", notice: `${folder.name} is a folder, so nothing was sent. Drop its files.` });
  else if (attachmentField() && (hasDraft() || !areMessages)) attach(files);
  else void send(files);
}

async function send(files: File[]): Promise<void> {
  const body = new FormData();
  body.set("to", document.querySelector<HTMLInputElement>("#deliver-to")?.value ?? "");
  for (const file of files) body.append("files", file);
  showNotice({ tone: "neutral", notice: "Sending…" });
  await post("/upload", body);
}
