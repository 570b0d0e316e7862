import type { CheckedAccess } from "../../core/admin/access.js";
import type { Counts } from "../../core/admin/records.js";
import type { AdminClient } from "../../core/client/client.js";
import type { LocalIntake } from "../../core/simulation/email-routing.js";
import type { MailReader } from "./reading/mail-reader.js";

export interface ConsoleOptions {
  admin: CheckedAccess;
  /** 0 lets the system choose. */
  port: number;
  /** Whose mail this is, such as "production". */
  label: string;
  /** Given in local mode, where the console can also send. */
  local?: LocalIntake | undefined;
}

/** What every page knows of where it runs. */
export type Site = Pick<ConsoleOptions, "label" | "local">;

/** What the sidebar of every page is drawn from. */
export interface Frame {
  site: Site;
  counts: Counts;
}

export interface Services {
  admin: AdminClient;
  reader: MailReader;
  site: Site;
}
