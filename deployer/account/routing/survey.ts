import { canonicalDomain } from "../../../core/mail/address.js";
import type { Cloudflare } from "../../cloudflare/api.js";
import { ApiError, WRONG_ACCOUNT } from "../../cloudflare/api-error.js";
import { PERMISSION } from "../../cloudflare/permissions.js";
import type { DnsRecord, RoutingSettings, Zone } from "../../cloudflare/types.js";
import { refusal } from "../../plan/plan.js";
import { foreignMx, hasCloudflareMx } from "./mail-records.js";
import { domainOf, isCatchAll, type Route } from "./routes.js";
import { findRule, type PlacedRule, placeRule, type ZoneRules } from "./rules.js";

/** A name that mail is, or is to be, addressed to. */
export interface Domain {
  name: string;
  zone: Zone;
  settings: RoutingSettings;
  records: DnsRecord[];
  /** Whether its mail already reaches Email Routing. */
  isRouted: boolean;
}

/** A name, then each name above it, down to two labels. */
export function namesFrom(domain: string): string[] {
  const labels = domain.split(".");
  return labels.slice(0, -1).map((_, index) => labels.slice(index).join("."));
}

/** The account's mail set-up as it stands, read as needed and only once. */
export class Survey {
  readonly #cloudflare: Cloudflare;
  readonly #answers = new Map<string, Promise<unknown>>();

  constructor(cloudflare: Cloudflare) {
    this.#cloudflare = cloudflare;
  }

  async findZone(domain: string): Promise<Zone | undefined> {
    for (const name of namesFrom(domain)) {
      const [zone] = await this.#once(`zone ${name}`, () => this.#cloudflare.zones(name));
      if (zone) return withAsciiName(zone);
    }
    return undefined;
  }

  async zoneOf(domain: string): Promise<Zone> {
    const zone = await this.findZone(domain);
    if (zone) return zone;
    throw refusal(
      `No zone for ${domain} was found in account ${this.#cloudflare.accountId}.`,
      `Check the spelling, that the domain is on Cloudflare, and that the token has "${PERMISSION.zones}" for it. ${WRONG_ACCOUNT}`,
    );
  }

  records(zone: Zone, name: string): Promise<DnsRecord[]> {
    return this.#once(`records ${name}`, () => this.#cloudflare.dnsRecords(zone, name));
  }

  domain(name: string): Promise<Domain> {
    return this.#once(`domain ${name}`, async () => {
      const zone = requireActive(await this.zoneOf(name));
      const settings = await this.#once(`settings ${zone.id}`, () => this.#cloudflare.routingSettings(zone));
      const found = { name, zone, settings, records: await this.records(zone, name) };
      return { ...found, isRouted: await this.#isRouted(found) };
    });
  }

  rulesOf(zone: Zone): Promise<ZoneRules> {
    return this.#once(`rules ${zone.id}`, async () => {
      const listed = (await this.#cloudflare.rules(zone)).map((rule) => placeRule(zone, rule));
      const catchAll = placeRule(zone, await this.#cloudflare.catchAll(zone));
      return { zone, rules: [...listed.filter(({ route }) => !isCatchAll(route)), catchAll] };
    });
  }

  async ruleOf(route: Route): Promise<PlacedRule | undefined> {
    return findRule(await this.rulesOf(await this.zoneOf(domainOf(route))), route);
  }

  async zonesOf(routes: Route[]): Promise<ZoneRules[]> {
    const zones = new Set<ZoneRules>();
    for (const route of routes) zones.add(await this.rulesOf(await this.zoneOf(domainOf(route))));
    return [...zones];
  }

  /**
   * Nothing records where `route add` has been used, so this reads every zone. A token often sees more zones than it
   * can route: those are passed over with a warning, unless they hold one of the `expected` routes or are all there is.
   */
  async everyZone(expected: Route[], warn: (text: string) => void): Promise<ZoneRules[]> {
    const needed = new Set(expected.flatMap((route) => namesFrom(domainOf(route))));
    const zones = (await this.#cloudflare.zones()).map(withAsciiName);
    const read: ZoneRules[] = [];
    const closed: string[] = [];
    for (const zone of zones) {
      try {
        read.push(await this.rulesOf(zone));
      } catch (error) {
        closed.push(zone.name);
        const isClosed = error instanceof ApiError && error.isDenied;
        if (!isClosed || needed.has(zone.name) || closed.length === zones.length) throw error;
      }
    }
    if (closed.length > 0) warn(`The token cannot read the rules of ${closed.join(", ")}, so any there were not seen.`);
    for (const domain of new Set(expected.map(domainOf))) {
      if (zones.some(({ name }) => namesFrom(domain).includes(name))) continue;
      warn(`The token sees no zone for ${domain}, so any rules there were not seen.`);
    }
    return read;
  }

  async #isRouted({ name, zone, settings, records }: Omit<Domain, "isRouted">): Promise<boolean> {
    if (!settings.enabled) return false;
    if (hasCloudflareMx(records)) return true;
    if (foreignMx(records).length > 0) return false;
    // Some accounts do not list the records that Email Routing manages.
    return name === zone.name ? settings.status === "ready" : this.#cloudflare.hasRoutingRecords(zone, name);
  }

  #once<T>(key: string, read: () => Promise<T>): Promise<T> {
    if (!this.#answers.has(key)) this.#answers.set(key, read());
    return this.#answers.get(key) as Promise<T>;
  }
}

/** Cloudflare refuses to route any other, in words that look like a fault of the token. */
function requireActive(zone: Zone): Zone {
  const { name, status = "active", name_servers } = zone;
  if (status === "active") return zone;
  throw refusal(
    `The zone ${name} is ${status}, so Cloudflare cannot receive its mail.`,
    `At your registrar, set its name servers to ${name_servers?.join(" and ") || "Cloudflare's"}, and wait until the zone is active.`,
  );
}

/** Cloudflare may give an international zone's name in Unicode. */
const withAsciiName = (zone: Zone): Zone => ({ ...zone, name: canonicalDomain(zone.name) });
