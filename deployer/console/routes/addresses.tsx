// Managed addresses: making one, its settings and token, and closing it.
import { Hono } from "hono";
import type { AddressChanges, AddressWithToken } from "../../../core/admin/addresses.js";
import type { Frame, Services } from "../options.js";
import { ADDRESSES_PATH, addressPath, withQuery } from "../paths.js";
import { AddressPage, NewAddressPage } from "../views/address.js";
import { AddressListPage } from "../views/addresses.js";
import { Overview } from "../views/overview.js";
import type { ActionResult } from "../wire.js";
import { formOf, textOf } from "./forms.js";
import { isUpdate } from "./pages.js";

const PAGE_SIZE = 50;

/** Nothing is checked here: the Worker refuses what is wrong, and says why. */
function changesIn(form: FormData): AddressChanges {
  const [expires, most] = [textOf(form, "expires"), textOf(form, "maxSentPerHour").trim()];
  return {
    send: (textOf(form, "send") || undefined) as AddressChanges["send"],
    allow: form.has("allow") ? (textOf(form, "allow").match(/[^\s,;]+/g) ?? []) : undefined,
    maxSentPerHour: most ? Number(most) : undefined,
    expiresInSeconds: expires === "never" ? null : expires ? Number(expires) || 0 : undefined,
  };
}

export function addressRoutes({ admin, site }: Services): Hono {
  const frame = async (): Promise<Frame> => ({ site, counts: await admin.counts() });

  /** Each waits for the one page that shows it. The URL has only its key, since the browser's history keeps that. */
  const tokens = new Map<string, string>();

  function withToken({ address, token }: AddressWithToken, notice: string): ActionResult {
    const key = crypto.randomUUID();
    tokens.set(key, token);
    return { tone: "good", notice, location: withQuery(addressPath(address), { shown: key }) };
  }

  return new Hono()
    .basePath(ADDRESSES_PATH)
    .get("/*", async (c, next) => (isUpdate(c) ? c.html(<Overview {...(await frame())} isAtAddresses />) : next()))
    .get("/", async (c) => {
      const query = { all: c.req.query("all") !== undefined, cursor: c.req.query("cursor") };
      const page = await admin.addresses.list({ ...query, limit: PAGE_SIZE });
      return c.html(<AddressListPage {...(await frame())} query={query} page={page} />);
    })
    .get("/new", async (c) => c.html(<NewAddressPage {...(await frame())} />))
    .get("/:address", async (c) => {
      const [shown, managed] = await Promise.all([frame(), admin.addresses.show(c.req.param("address"))]);
      const key = c.req.query("shown") ?? "";
      const token = tokens.get(key);
      tokens.delete(key);
      return c.html(<AddressPage {...shown} managed={managed} token={token} />);
    })
    .post("/", async (c) => {
      const form = await formOf(c.req);
      const made = await admin.addresses.create({ address: textOf(form, "address").trim(), ...changesIn(form) });
      return c.json(withToken(made, "It gets mail from now on."));
    })
    .post("/:address", async (c) => {
      const { address } = await admin.addresses.update(c.req.param("address"), changesIn(await formOf(c.req)));
      return c.json({ tone: "good", notice: "Saved.", location: addressPath(address) } satisfies ActionResult);
    })
    .post("/:address/token", async (c) =>
      c.json(withToken(await admin.addresses.rotateToken(c.req.param("address")), "The old token no longer works.")),
    )
    .post("/:address/:end{(?:close|erase)}", async (c) => {
      const { address, status } = await admin.addresses.close(c.req.param("address"), {
        erase: c.req.param("end") === "erase",
      });
      return c.json({
        tone: "neutral",
        notice: `It is ${status}.`,
        location: addressPath(address),
      } satisfies ActionResult);
    });
}
