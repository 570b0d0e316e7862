import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { toAddress } from "../../../core/mail/address.js";
import type { Zone } from "../../cloudflare/types.js";

/** An address, or `*@domain` for a catch-all. */
export type Route = string;

export const catchAllOf = (domain: string): Route => `*@${domain}`;
export const isCatchAll = (route: Route): boolean => route.startsWith("*@");
export const domainOf = (route: Route): string => toAddress(route).domain;

/** The route as a zone has it: a catch-all covers the whole zone, whichever name in it was asked for. */
export const routeIn = (zone: Zone, route: Route): Route => (isCatchAll(route) ? catchAllOf(zone.name) : route);

export const routesIn = ({ addresses = [], catch_all = [] }: EnvironmentConfig): Route[] => [
  ...new Set([...addresses, ...catch_all.map(catchAllOf)]),
];
