// Which mail `offload = true` takes out of the Email Worker.

import { KiB } from "../lib/bytes.js";
import { type Target, verifies } from "./targets.js";

/** Up to this size, relaying a message costs the Email Worker little more than handing it on would. */
const SMALL_MAIL = 256 * KiB;

/** Whether a target's mail takes much CPU however small it is. */
export const isCostly = (target: Target): boolean =>
  (target.kind === "app" && target.format !== "raw") || verifies(target);

/** A size of zero is one that is not known. */
export const isSmall = (size: number): boolean => size > 0 && size <= SMALL_MAIL;

export const isHeavy = (size: number, target: Target): boolean => !isSmall(size) || isCostly(target);
