import { raw } from "hono/html";
import type { FC, PropsWithChildren } from "hono/jsx";
import type { Frame, Site } from "../options.js";
import { zone } from "../zone.js";
import { Icon, LinkButton } from "./controls.js";
import { Overview, type OverviewProps } from "./overview.js";

/** A deployed Worker's requests count against its plan. */
const POLL_MS = { local: 1000, deployed: 10_000 };

const SHORTCUTS: [keys: string[], action: string, only?: "local"][] = [
  [["j", "k"], "Next and previous message"],
  [["Enter"], "Open it"],
  [["x"], "Select it"],
  [["*"], "Select all that match"],
  [["/"], "Search"],
  [["[", "]"], "Newer and older page"],
  [["u"], "Back to the list"],
  [["1", "…", "5"], "Switch tab"],
  [["Shift", "r"], "Replay"],
  [["d"], "Download .eml, or export"],
  [["#"], "Delete"],
  [["c"], "Compose", "local"],
  [["a"], "Answer", "local"],
  [["Ctrl", "Enter"], "Send", "local"],
  [["?"], "This list"],
];

/** A page that has no `counts`, as when the store cannot be reached, has no overview. */
type Page = Omit<OverviewProps, "counts"> & { counts?: Frame["counts"]; title: string };

export const Layout: FC<PropsWithChildren<Page>> = ({ counts, children, ...page }) => (
  <>
    {raw("<!doctype html>")}
    <html lang="en" data-zone={zone().name}>
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${page.title} · Postern ${page.site.label}`}</title>
        <link rel="icon" href="/assets/icon.svg" />
        <link rel="stylesheet" href="/assets/console.css" />
        <script src="/assets/console.js" />
      </head>
      <body data-poll-ms={POLL_MS[page.site.local ? "local" : "deployed"]}>
        <a class="skip button" href="#main">
          Skip to content
        </a>
        <Sidebar site={page.site}>{counts && <Overview {...page} counts={counts} />}</Sidebar>
        <main id="main" tabindex={-1}>
          <div id="offline" class="note bad" role="alert" hidden />
          {children}
        </main>
        <div id="notices" role="status" />
        {page.site.local && (
          <div id="drop" hidden>
            <Icon name="download" />
            <span />
          </div>
        )}
        <Shortcuts site={page.site} />
      </body>
    </html>
  </>
);

const Sidebar: FC<PropsWithChildren<{ site: Site }>> = ({ site, children }) => (
  <header class="sidebar">
    <a class="brand" href="/">
      <img src="/assets/icon.svg" alt="" width={26} height={26} />
      Postern
      <span class={`badge ${site.local ? "neutral" : "waiting"}`}>{site.label}</span>
    </a>
    {site.local && <LinkButton href="/compose" icon="compose" label="Compose" shortcut="c" look="primary" />}
    {children}
    <div class="tools">
      {site.local && <span>SMTP 127.0.0.1:{site.local.smtpPort}</span>}
      <button type="button" id="theme" title="Switch between light and dark">
        <Icon name="theme" />
      </button>
      <button type="button" id="keys" popovertarget="shortcuts" data-key="?" title="Keyboard shortcuts">
        <Icon name="keys" />
      </button>
    </div>
  </header>
);

const Shortcuts: FC<{ site: Site }> = ({ site }) => (
  <section id="shortcuts" popover="auto">
    <h2>Keyboard shortcuts</h2>
    <dl>
      {SHORTCUTS.filter(([, , only]) => site.local || !only).map(([keys, action]) => (
        <>
          <dt>{action}</dt>
          <dd>{keys.map((key) => (key === "…" ? key : <kbd>{key}</kbd>))}</dd>
        </>
      ))}
    </dl>
  </section>
);
