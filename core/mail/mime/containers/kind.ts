import { hex } from "../../../lib/encoding.js";

/** The start of a CMS structure, up to the part of its type that varies. */
const CMS = "^30(?:[0-7].|80|81..|82.{4}|83.{6}|84.{8})06..2a864886f70d01";
const SIGNATURES = {
  tnef: /^789f3e22/,
  signed: new RegExp(`${CMS}0702`),
  encrypted: new RegExp(`${CMS}(?:0703|09100117)`),
};

type ContainerKind = keyof typeof SIGNATURES;

/** Known by its first bytes, since gateways rename these files and lose their types. */
export function containerKind(content: Uint8Array): ContainerKind | undefined {
  if (content[0] !== 0x78 && content[0] !== 0x30) return undefined;
  const start = hex(content.subarray(0, 20));
  return (Object.keys(SIGNATURES) as ContainerKind[]).find((kind) => SIGNATURES[kind].test(start));
}
