// Workers and R2.
import { randomUUID } from "node:crypto";
import { Hono } from "hono";
import { newId } from "./account.js";
import { check, needs, success } from "./envelope.js";

const MAX_VARIABLE_BYTES = 5 * 1024;
const MAX_VARIABLES = 64;

export function workerRoutes(account) {
  const app = new Hono().use(needs("Workers Scripts Write"));
  function workerOf(c, code = 10007) {
    const worker = account.workers.get(c.req.param("name"));
    check(worker, 404, code, "This Worker does not exist on your account.");
    return worker;
  }
  const addressOf = ({ onWorkersDev }) => success({ enabled: onWorkersDev, previews_enabled: false });

  app.get("/subdomain", () => {
    check(account.workersDevLabel, 404, 10007, "This account has no workers.dev subdomain.");
    return success({ subdomain: account.workersDevLabel });
  });
  app.put("/subdomain", async (c) => {
    const { subdomain } = await c.req.json();
    check(subdomain !== "taken", 409, 10031, "Subdomain is unavailable");
    account.workersDevLabel = subdomain;
    account.workersDevFrom = Date.now() + account.workersDevLagMs;
    return success({ subdomain });
  });
  app.get("/scripts", () => success([...account.workers].map(([id, { tag }]) => ({ id, migration_tag: tag }))));
  app.get("/services/:name", (c) =>
    success({ default_environment: { environment: "production", script: { migration_tag: workerOf(c, 10090).tag } } }),
  );
  app.get("/scripts/:name/deployments", (c) => success({ deployments: workerOf(c).deployments }));
  app.post("/scripts/:name/deployments", async (c) => {
    const worker = workerOf(c);
    const version = versionOf(worker, (await c.req.json()).versions[0].version_id);
    const secretsOf = ({ bindings }) =>
      bindings
        .filter(({ type }) => type === "secret_text")
        .map(({ name, text }) => name + text)
        .sort()
        .join();
    check(
      secretsOf(version) === secretsOf(worker) || c.req.query("force") === "true",
      400,
      10220,
      "A secret has changed",
    );
    check(version.tag === worker.tag, 400, 10210, "A Durable Object migration lies in between");
    return success(deploy(worker, version));
  });
  app.get("/scripts/:name/versions", (c) =>
    success({
      items: workerOf(c).versions.map(({ versionId, number, created_on }) => ({
        id: versionId,
        number,
        metadata: { created_on },
      })),
    }),
  );
  app.get("/scripts/:name/versions/:version", (c) => {
    const { versionId, number, bindings } = versionOf(workerOf(c), c.req.param("version"));
    return success({ id: versionId, number, resources: { bindings: reported(bindings) } });
  });
  app.get("/scripts/:name/settings", (c) => {
    const { metadata, bindings } = versionOf(workerOf(c));
    return success({
      compatibility_date: metadata.compatibility_date,
      compatibility_flags: metadata.compatibility_flags,
      bindings: reported(bindings),
    });
  });
  app.get("/scripts/:name/subdomain", (c) => addressOf(workerOf(c)));
  app.post("/scripts/:name/subdomain", async (c) =>
    addressOf(Object.assign(workerOf(c), { onWorkersDev: (await c.req.json()).enabled })),
  );
  app.put("/scripts/:name", async (c) => {
    const name = c.req.param("name");
    check(/^[a-z0-9_][a-z0-9_-]{0,62}$/.test(name), 400, 10016, "Invalid Worker name");
    check(account.workersDevLabel, 403, 10063, "You need a workers.dev subdomain in order to proceed.");
    const previous = account.workers.get(name);
    const worker = await uploaded(account, previous, await c.req.formData());
    if (c.req.query("bindings_inherit") === "strict") {
      check(!worker.bindings.includes(undefined), 400, 10057, "No binding to inherit");
    }
    const stored = {
      id: newId(),
      onWorkersDev: false,
      unseen: account.workerLag,
      versions: [],
      deployments: [],
      ...previous,
    };
    const version = {
      ...worker,
      bindings: worker.bindings.filter(Boolean),
      versionId: randomUUID(),
      number: stored.versions.length + 1,
      created_on: new Date().toISOString(),
    };
    stored.versions = [version, ...stored.versions];
    deploy(stored, version);
    account.workers.set(name, stored);
    return success({ id: name, etag: newId(), startup_time_ms: 1 });
  });
  app.delete("/scripts/:name", (c) => {
    const name = c.req.param("name");
    check(account.queuesReadBy(name).length === 0, 403, 10064, "script still in use as a consumer for a queue");
    return workerOf(c) && account.workers.delete(name) && success(null);
  });
  return app;
}

const reported = (bindings) =>
  bindings.map(({ text, ...binding }) => (binding.type === "secret_text" ? binding : { ...binding, text }));

/** The default is the latest. The live one is the Worker itself, so that a test can edit it there. */
function versionOf(worker, id = worker.versions[0]?.versionId) {
  const version = id === worker.versionId ? worker : worker.versions.find(({ versionId }) => versionId === id);
  check(version, 404, 100146, "No such version");
  return version;
}

function deploy(worker, version) {
  const deployment = {
    id: randomUUID(),
    strategy: "percentage",
    versions: [{ version_id: version.versionId, percentage: 100 }],
  };
  // What a test has edited stays with the version that it was done to.
  const live = worker.versions.find(({ versionId }) => versionId === worker.versionId);
  if (live) Object.assign(live, { code: worker.code, bindings: worker.bindings });
  Object.assign(worker, version, { deployments: [deployment, ...worker.deployments] });
  return deployment;
}

async function uploaded(account, previous, form) {
  const valid = (condition, message, code = 10021) => check(condition, 400, code, message);
  const metadata = JSON.parse(await new Response(form.get("metadata")).text());
  const module = form.get(metadata.main_module);
  valid(module?.name === metadata.main_module && module.type === "application/javascript+module", "No such module");
  const code = await module.text();

  const { migrations, keep_bindings = [], bindings: given = [] } = metadata;
  valid(!migrations || migrations.old_tag === previous?.tag, "Migration tag precondition failed", 10079);
  const steps = migrations ? (migrations.steps ?? [migrations]) : [];
  const classes = [...(previous?.classes ?? []), ...steps.flatMap((step) => step.new_sqlite_classes ?? [])];
  valid(new Set(classes).size === classes.length, "The class already exists", 10074);
  for (const name of classes) {
    valid(new RegExp(`export\\s*{[^}]*\\b${name}\\b`).test(code), `The script does not export ${name}`, 10064);
  }

  // After a rollback, the newest upload is not the live version.
  const newest = previous ? versionOf(previous).bindings : [];
  const names = new Set(given.map(({ name }) => name));
  valid(names.size === given.length, "A binding's name is used twice");
  valid(given.filter(({ text }) => text !== undefined).length <= MAX_VARIABLES, "Too many variables");
  for (const { type, name, text = "", bucket_name, class_name, service, version_id = "latest" } of given) {
    const refused = `inherit binding '${name}' is invalid: 'version_id' value '${version_id}' is invalid`;
    valid(version_id === "latest", `${refused}, only the literal 'latest' is supported by this API`, 10057);
    valid(Buffer.byteLength(text) <= MAX_VARIABLE_BYTES, `${name} is too large`, 10054);
    if (type === "r2_bucket") valid(account.buckets.has(bucket_name), "No such bucket", 10085);
    if (type === "durable_object_namespace") valid(classes.includes(class_name), "No such Durable Object class", 10061);
    if (type === "service") valid(account.workers.has(service), "No such service", 10143);
  }
  const bindings = [
    ...given.map((binding) =>
      binding.type === "inherit" ? newest.find(({ name }) => name === binding.name) : binding,
    ),
    ...newest.filter(({ type, name }) => keep_bindings.includes(type) && !names.has(name)),
  ];
  return { code, metadata, bindings, classes, tag: migrations?.new_tag ?? previous?.tag };
}

export function bucketRoutes({ account, runtimes }) {
  const app = new Hono().use(needs("Workers R2 Storage Write"), (_, next) => {
    check(account.hasR2, 403, 10042, "Please enable R2 through the Cloudflare Dashboard.");
    return next();
  });
  function nameOf(c) {
    check(account.buckets.has(c.req.param("name")), 404, 10006, "The specified bucket does not exist.");
    return c.req.param("name");
  }
  const objectsIn = async (c) => (await (await runtimes.bucket(nameOf(c)))?.list())?.objects ?? [];

  app.get("/:name", (c) => success({ name: nameOf(c) }));
  app.get("/:name/objects", async (c) => success((await objectsIn(c)).map(({ key, size }) => ({ key, size }))));
  app.delete("/:name/objects/:key{.+}", async (c) => {
    await (await runtimes.bucket(nameOf(c)))?.delete(c.req.param("key"));
    return success({ key: c.req.param("key") });
  });
  app.delete("/:name", async (c) => {
    check((await objectsIn(c)).length === 0, 409, 10008, "The bucket you tried to delete is not empty.");
    account.buckets.delete(nameOf(c));
    return success({});
  });
  app.post("/", async (c) => {
    const { name } = await c.req.json();
    check(/^[a-z0-9][a-z0-9-]{1,61}[a-z0-9]$/.test(name), 400, 10005, "The specified bucket name is not valid.");
    check(!account.buckets.has(name), 409, 10004, "The bucket already exists.");
    account.buckets.add(name);
    return success({ name });
  });
  return app;
}
