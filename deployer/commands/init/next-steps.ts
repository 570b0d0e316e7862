// What `init` leaves for the user to do.
import { INGRESS_SECRET, REPLY_SECRET } from "../../../core/config/bindings.js";
import type { EnvironmentConfig } from "../../../core/config/schema.js";
import { hasTarget } from "../../../core/config/targets.js";
import { routesIn } from "../../account/routing/routes.js";
import { PERMISSION, TOKEN_FORM } from "../../cloudflare/permissions.js";
import { configFlag, type Project } from "../../project/project.js";
import type { Recipe } from "./frameworks.js";

const { storage, destinations, analytics, logs, queues, sending, ...alwaysNeeded } = PERMISSION;
export const PERMISSIONS = [
  ...Object.values(alwaysNeeded),
  `${storage} (only for the store)`,
  `${destinations} (only for forwarding and copies)`,
  `${analytics} (only for mail trace and doctor --send)`,
  `${logs} (only for logs --since and doctor --send)`,
  `${queues} (only for delivery events)`,
  `${sending} (only for sending)`,
];

const indented = (text: string): string => text.replace(/^(?=.)/gm, "     ");

function lastStep({ file }: Project, production: EnvironmentConfig = {}): string {
  const missing = [
    ...(hasTarget(production) ? [] : ['url = "https://app.example.com/inbound"']),
    ...(routesIn(production).length > 0 ? [] : ['addresses = ["support@in.example.com"]']),
  ];
  if (missing.length === 0) return "Deploy, and check it all:";
  return `Under [env.production] in ${file}, set your own:\n\n${indented(missing.join("\n"))}\n\n   Then deploy, and check it all:`;
}

function advice(production: EnvironmentConfig | undefined): string {
  const outages = `By default mail bounces when the app answers with an error, and behind a proxy an outage is a 502.
So production should have on_failure = "defer" or "spool".`;
  const cpu = "On the Workers Free plan, set offload = true, or large mail can run out of CPU time.";
  const needed = [
    !(production?.on_failure || production?.pull || production?.keep) && outages,
    !production?.offload && cpu,
  ];
  return ["", ...needed.filter(Boolean)].join("\n\n");
}

export const nextSteps = (
  { name, place, snippet }: Recipe,
  project: Project,
  production: EnvironmentConfig | undefined,
): string => `
1. Receive mail with ${name}. Put this in ${place}:

${indented(snippet)}

   Give the app its environment's ${INGRESS_SECRET}, and ${REPLY_SECRET} if it uses reply tokens.
   \`npx postern dev\` tries it with no account.

2. Create a token with these permissions, and set it as CLOUDFLARE_MANAGEMENT_TOKEN:

${indented(PERMISSIONS.join("\n"))}

   This form has most of them filled in. Check it against the list:

${indented(TOKEN_FORM)}

3. ${lastStep(project, production)}

     npx postern deploy --env production${configFlag(project)}
     npx postern doctor --env production${configFlag(project)}${advice(production)}`;
