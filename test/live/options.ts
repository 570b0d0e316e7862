// What a run is aimed at. Cloudflare itself is reached only with a token and a domain that were given for this test.
import { parseArgs } from "node:util";
import { describeError } from "../../core/lib/errors.js";
import { bareToken } from "../../core/lib/http.js";
import { canonicalDomain } from "../../core/mail/address.js";
import { API_URL } from "../../core/send/api-access.js";
import { UsageError } from "../../deployer/lib/failure.js";
import { isCi } from "../../deployer/lib/terminal.js";
import { FAULTS } from "./stand-in.js";

export const RUN_NAME = /^live-[0-9a-f]{8}$/;

export const USAGE = `On Cloudflare:   POSTERN_LIVE_TOKEN=… npm run test:live -- --domain SPARE_DOMAIN [--yes] [--clean NAME]
With no account: npm run test:live -- --stand-in [--yes] [--fault NAME]
docs/live-test.md says what it needs and what it makes.`;

const FLAGS = {
  domain: { type: "string" },
  yes: { type: "boolean" },
  clean: { type: "string" },
  "stand-in": { type: "boolean" },
  fault: { type: "string", multiple: true },
  help: { type: "boolean" },
} as const;

const refuse = (message: string) => new UsageError(`${message} Nothing was done.`, USAGE);

export function readFlags() {
  try {
    return parseArgs({ options: FLAGS }).values;
  } catch (error) {
    throw refuse(describeError(error).replace(/\.?$/, "."));
  }
}

export function checkStandInFlags({ domain, clean, fault = [] }) {
  if (domain !== undefined || clean !== undefined) throw refuse("--stand-in has an account and a domain of its own.");
  const unknown = fault.find((name) => !Object.hasOwn(FAULTS, name));
  if (unknown !== undefined) throw refuse(`"${unknown}" is none of the faults: ${Object.keys(FAULTS).join(", ")}.`);
}

/** The variables that `postern` reads for a token are ignored, since they may open an account that is in use. */
export function accessFrom({ domain, clean, fault }) {
  const pasted = process.env.POSTERN_LIVE_TOKEN?.trim();
  if (fault) throw refuse("--fault goes with --stand-in.");
  if (!pasted || !domain) throw refuse("A live run needs both POSTERN_LIVE_TOKEN and --domain.");
  const token = bareToken(pasted);
  if (!token) throw refuse("POSTERN_LIVE_TOKEN has a space or another character that no token has.");
  if (!/^[a-z0-9-]+(?:\.[a-z0-9-]+)+$/.test(canonicalDomain(domain))) throw refuse("--domain is not a domain's name.");
  if (clean !== undefined && !RUN_NAME.test(clean)) throw refuse("--clean takes a run's name, such as live-0a1b2c3d.");

  // Set but empty, it was meant to name a stand-in.
  const standIn = process.env.CLOUDFLARE_API_BASE_URL;
  if (standIn !== undefined && !/^http:\/\/127\.0\.0\.1:\d+\//.test(standIn)) {
    throw refuse("CLOUDFLARE_API_BASE_URL is set, and is not the address of a stand-in on 127.0.0.1.");
  }
  if (!standIn && isCi()) throw refuse("In CI, this runs only against the stand-in.");
  return { token, domain: canonicalDomain(domain), baseUrl: standIn ?? API_URL, isStandIn: Boolean(standIn) };
}
