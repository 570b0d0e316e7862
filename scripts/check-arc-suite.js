// Runs the built package on ValiMail's ARC validation suite (github.com/ValiMail/arc_test_suite), which is not part of
// the project. Usage: node scripts/check-arc-suite.js [CORPUS_FOLDER]. It reads the YAML with Debian's python3-yaml.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { verifySender } from "postern-mail/auth";

/** The cases in which the suite, written for a draft, differs from the RFC. Each must give the RFC's result. */
const EXCEPTIONS = {
  ams_fields_c_na: {
    result: "fail",
    why: "It has no c= and was signed as relaxed. RFC 8617, 4.1.2, takes the tag from DKIM, whose default is simple (RFC 6376, 3.5).",
  },
};

const corpus = process.argv[2] ?? process.env.POSTERN_CORPUS ?? "../shared/corpus";
const file = join(corpus, "arc", "arc-draft-validation-tests.yml");
if (!existsSync(file)) {
  console.log(`The ARC suite was skipped: there is no ${file}. Set POSTERN_CORPUS to run it.`);
  process.exit(0);
}

const toJson = "import json, sys, yaml; json.dump(list(yaml.safe_load_all(open(sys.argv[1]))), sys.stdout)";
const groups = JSON.parse(execFileSync("/usr/bin/python3", ["-c", toJson, file], { encoding: "utf8" }));

const counts = { agree: 0, excepted: 0, wrong: 0 };
for (const { tests, "txt-records": records } of groups) {
  const resolveTxt = async (name) => (Object.hasOwn(records, name) ? [[records[name]]] : []);
  for (const [name, { message, cv }] of Object.entries(tests)) {
    // The suite gives no verdict where a seal says cv=fail. RFC 8617, 5.2, steps 2 and 3, make that "fail".
    const expected = EXCEPTIONS[name]?.result ?? (cv || "fail").toLowerCase();
    const { arc, problems } = await verifySender({ raw: Buffer.from(message) }, { resolveTxt });
    if (arc !== expected) console.error(`${name}: ${arc}, and not ${expected}. ${problems.join(" ")}`);
    else if (EXCEPTIONS[name]) console.log(`${name}: ${arc}. ${EXCEPTIONS[name].why}`);
    counts[arc !== expected ? "wrong" : EXCEPTIONS[name] ? "excepted" : "agree"]++;
  }
}
console.log(`ARC suite: ${counts.agree} agree, ${counts.excepted} excepted, ${counts.wrong} wrong.`);
if (counts.wrong > 0 || counts.agree === 0) process.exitCode = 1;
