import type { Child, FC } from "hono/jsx";
import type { Verification } from "../../../core/auth/verify.js";
import { oneLine, truncate } from "../../../core/lib/text.js";

const MEANS = { dkim: "by its own signature", seal: "by Cloudflare’s seal" };

const line = (text: string): string => truncate(oneLine(text), 1000);

export const Result: FC<{ word: string }> = ({ word }) => {
  const tone = word === "pass" ? "good" : /fail|error/.test(word) ? "bad" : "neutral";
  return <span class={`badge ${tone}`}>{line(word)}</span>;
};

const Sender: FC<Pick<Verification, "proof" | "domain">> = ({ proof, domain }) => (
  <>
    <span class={`badge ${proof ? "good" : "bad"}`}>{proof ? "proven" : "not proven"}</span>
    {proof && <p>{`${domain}, ${MEANS[proof]}`}</p>}
  </>
);

/** What the Worker's own checks found when the message arrived. */
export function proofFacts(verification: Verification): [name: string, value: Child][] {
  const { proof, domain, dmarc, spf, signingDomains, sealer, problems } = verification;
  return [
    ["Sender", <Sender proof={proof} domain={domain} />],
    ["SPF", spf && <Result word={spf} />],
    ["DMARC", <Result word={dmarc} />],
    ["Signed by", line(signingDomains.join(", "))],
    ["Sealed by", sealer],
    ["Problems", line(problems.join(" "))],
  ];
}
