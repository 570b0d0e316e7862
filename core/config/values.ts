// The kinds of value in a configuration. Each takes what people type and gives the clean form.
import ipaddr from "ipaddr.js";
import * as v from "valibot";
import { describeError } from "../lib/errors.js";
import { bareAddress, canonicalAddress, canonicalDomain, isAddress, toAddress } from "../mail/address.js";
import { compilePattern } from "../mail/pattern.js";

const DOMAIN = /^(?:[a-z0-9_-]{1,63}\.)+[a-z0-9-]{1,63}$/;
const trimmed = v.pipe(v.string(), v.trim());

export const domain = v.pipe(
  trimmed,
  v.transform((text) => canonicalDomain(text.replace(/^\*?@/, ""))),
  v.regex(DOMAIN, "must be a domain, such as example.com"),
);

export const address = v.pipe(
  trimmed,
  v.transform((text) => canonicalAddress(bareAddress(text))),
  v.check(
    (text) => !/\+[:*].*@/.test(text),
    "must be one literal address. Leave out the + and its pattern: the address takes every +tag",
  ),
  v.check(
    // Email Routing takes less than SMTP does, and a * would read as a pattern.
    (text) => isAddress(text) && /^[^"*\u0080-\uffff]{1,64}@/.test(text) && DOMAIN.test(toAddress(text).domain),
    "must be one literal address with an ASCII local part, such as support@in.example.com",
  ),
);

export const pattern = v.pipe(
  trimmed,
  v.transform(bareAddress),
  v.rawCheck(({ dataset, addIssue }) => {
    try {
      if (dataset.typed) compilePattern(dataset.value);
    } catch (error) {
      addIssue({ message: `must be a pattern, such as *@example.com. ${describeError(error)}` });
    }
  }),
);

export const httpUrl = v.pipe(
  trimmed,
  v.check(
    (text) => /^https?:\/\//i.test(text) && URL.canParse(text),
    "must be a URL that starts with https:// or http://",
  ),
  v.check((text) => !/^https?:\/\/[^/?#]*@/i.test(text), "must not hold a password: use basic_auth_env"),
);

export const variableName = v.pipe(
  trimmed,
  v.regex(/^[A-Z_][A-Z0-9_]*$/, "must be the name of a variable, such as APP_SECRET, and not the secret itself"),
);

export const headerName = v.pipe(v.string(), v.regex(/^[\w!#$%&'*+.^`|~-]+$/, "must be the name of an HTTP header"));

export const ipRange = v.pipe(
  trimmed,
  v.check((text) => {
    const [ip = ""] = text.split("/");
    const wellFormed = ipaddr.IPv4.isValidFourPartDecimal(ip) || ipaddr.IPv6.isValid(ip);
    return wellFormed && (ip === text || ipaddr.isValidCIDR(text));
  }, "must be an IP address or a range, such as 192.0.2.0/24"),
);

export const wholeNumber = (least: number): v.GenericSchema<number> =>
  v.pipe(v.number(), v.integer("must be a whole number"), v.minValue(least, `must be ${least} or more`));
