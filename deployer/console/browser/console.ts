// All the script that the console's pages run. The server draws everything; this keeps it fresh and quick to use.
import { sendFormsInPlace } from "./actions.js";
import { listAttachments } from "./attachments.js";
import { rememberList } from "./back.js";
import { bindCopyButtons } from "./copy.js";
import { acceptDrops } from "./drop.js";
import { bindKeys } from "./keys.js";
import { filterWhileTyping, keepLive } from "./live.js";
import { showCarriedNotice } from "./notices.js";
import { bindRows } from "./rows.js";
import { applyTheme, bindThemeButton } from "./theme.js";
import { tellZone } from "./zone.js";

// Before the first paint, so that neither the wrong theme nor the wrong times flash.
applyTheme();
tellZone();

document.addEventListener("DOMContentLoaded", () => {
  bindThemeButton();
  bindCopyButtons();
  bindKeys();
  bindRows();
  listAttachments();
  rememberList();
  sendFormsInPlace();
  acceptDrops();
  filterWhileTyping();
  showCarriedNotice();
  keepLive();
});
