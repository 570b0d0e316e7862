// The code that receives mail, for whichever framework a project uses.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { readManifest } from "../../project/manifest.js";

interface Framework {
  name: string;
  /** The package that gives it away. */
  dependency?: string;
  /** Its development server's port, if not 3000. */
  port?: number;
  /** The path at which it takes mail, if not /inbound. */
  path?: string;
  /** Where the snippet goes, for an app that takes mail at this path. */
  place(path: string): string;
  snippet(path: string): string;
}

/** How one app takes mail. */
export interface Recipe {
  name: string;
  place: string;
  snippet: string;
  localUrl: string;
}

const SECRET = "process.env.CLOUDFLARE_INGRESS_SECRET";

const snippet = (imports: string[], mount: string, secret = SECRET): string =>
  [
    'import { createInbox } from "postern-mail";',
    ...imports,
    "",
    `const inbox = createInbox({ secret: ${secret} })`,
    '  .mailbox("support@*", (mail) => console.log(mail.subject));',
    "",
    mount,
  ].join("\n");

const adapter = (host: string): string => `import { inbound } from "postern-mail/${host}";`;
const folder = (path: string): string => path.replace(/\/+$/, "");
const post = (path: string): string => `app.post("${path}", inbound(inbox));`;
const fromRequest = (name: string): string =>
  `export const ${name} = ({ request }: { request: Request }) => inbox.fetch(request);`;

const NODE: Framework = {
  name: "Node",
  place: () => "your server",
  snippet: () =>
    snippet(
      [adapter("node"), 'import { createServer } from "node:http";'],
      "createServer(inbound(inbox)).listen(3000);",
    ),
};

/** Whole frameworks come before the servers that they may be built on. */
export const FRAMEWORKS: Framework[] = [
  {
    name: "Next.js",
    dependency: "next",
    place: (path) => `app${folder(path)}/route.ts (under src/, if app/ is there)`,
    snippet: () => snippet([], "export const POST = (request: Request) => inbox.fetch(request);"),
  },
  {
    name: "SvelteKit",
    dependency: "@sveltejs/kit",
    port: 5173,
    place: (path) => `src/routes${folder(path)}/+server.ts`,
    snippet: () =>
      snippet(['import { env } from "$env/dynamic/private";'], fromRequest("POST"), "env.CLOUDFLARE_INGRESS_SECRET"),
  },
  {
    name: "Astro",
    dependency: "astro",
    port: 4321,
    place: (path) => `src/pages${folder(path) || "/index"}.ts`,
    snippet: () => snippet([], `export const prerender = false;\n${fromRequest("POST")}`),
  },
  {
    name: "React Router",
    dependency: "@react-router/dev",
    port: 5173,
    place: (path) => `a route module at ${path}`,
    snippet: () => snippet([], fromRequest("action")),
  },
  {
    name: "Hono",
    dependency: "hono",
    place: () => "your app",
    snippet: (path) => snippet([adapter("hono")], post(path)),
  },
  {
    name: "Fastify",
    dependency: "fastify",
    place: () => "your app",
    snippet: (path) => snippet([adapter("fastify")], `app.register(inbound(inbox), { prefix: "${path}" });`),
  },
  {
    name: "Express",
    dependency: "express",
    place: () => "your app, before any login or CSRF check",
    snippet: (path) => snippet([adapter("node")], post(path)),
  },
  NODE,
];

const RAILS: Framework = {
  name: "Rails",
  path: "/rails/action_mailbox/relay/inbound_emails",
  place: () => "each environment of postern.toml, with Action Mailbox's ingress set to :relay",
  snippet: () => 'format = "action-mailbox"\nsecret_env = "RAILS_INBOUND_EMAIL_PASSWORD"',
};

function detectFramework(root: string): Framework {
  if (existsSync(join(root, "bin/rails"))) return RAILS;
  const { dependencies, devDependencies } = readManifest(root);
  const installed = { ...dependencies, ...devDependencies };
  return FRAMEWORKS.find(({ dependency }) => dependency && dependency in installed) ?? NODE;
}

/** For the project in `root`, taking mail at the path of `url` if there is one. */
export function recipeFor(root: string, url?: string): Recipe {
  const { name, place, snippet, port = 3000, path: usual = "/inbound" } = detectFramework(root);
  const path = url ? new URL(url).pathname : usual;
  return { name, place: place(path), snippet: snippet(path), localUrl: `http://localhost:${port}${path}` };
}
