// Assembles postern-inbox: the library's entry points alone, for a production image.
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { licenceNotices } from "./licence-notices.js";

const FOLDER = "dist-inbox";

const README = `# postern-inbox

The library of Postern, which receives email in your web app. It has the entry points of \`postern-mail\`, without the
Worker, the \`postern\` command and local mode. The manual comes with \`postern-mail\`: see "Keep the image
small" in docs/guides/production.md.
`;

const pick = (object, keys) => Object.fromEntries(Object.entries(object).filter(([key]) => keys.includes(key)));

function packagesImported(outputs) {
  const imports = Object.values(outputs).flatMap((output) => output.imports);
  return imports
    .filter(({ external, path }) => external && !isBuiltin(path))
    .map(({ path }) => /^(?:@[^/]+\/)?[^/]+/.exec(path)[0]);
}

/** `library` is the exports to keep, and `builds` made them. Their files and their declarations must be in dist/. */
export function assembleLightPackage(manifest, library, ...builds) {
  const outputs = Object.assign({}, ...builds.map(({ metafile }) => metafile.outputs));
  rmSync(FOLDER, { recursive: true, force: true });
  for (const path of [...Object.keys(outputs), "LICENSE", "dist/types/app-adapters", "dist/types/core"]) {
    cpSync(path, `${FOLDER}/${path}`, { recursive: true });
  }
  const light = {
    name: "postern-inbox",
    description: "The library of postern-mail alone, for production: receive email in your web app.",
    ...pick(manifest, ["version", "keywords", "license", "type", "sideEffects", "engines", "imports"]),
    exports: { ...library, "./package.json": "./package.json" },
    // The build copies the file that requires chardet, without reading it.
    dependencies: pick(manifest.dependencies, [...packagesImported(outputs), "chardet"]),
  };
  writeFileSync(`${FOLDER}/package.json`, `${JSON.stringify(light, null, 2)}\n`);
  writeFileSync(`${FOLDER}/README.md`, README);
  writeFileSync(`${FOLDER}/dist/licences.txt`, licenceNotices(...builds));
}
