import { expect, test } from "vitest";
import { MiB } from "../../../../../core/lib/bytes.js";
import { readWithinLimits } from "../../../../../worker/delivery/formats/reading/parsing.js";
import { message } from "../../../../support/worker.js";

test("the peak of parsing is reserved while it lasts, and then given back", async () => {
  const reserved: [number, number?][] = [];
  const raw = message({ html: "<p>All work and no play.</p>\n".repeat(MiB / 32) });
  const reserve = async (bytes, peak?) => void reserved.push([bytes, peak]);
  const [kept, peak] = await readWithinLimits(raw, reserve, () => reserved.at(-1));
  expect(peak).toBeGreaterThan(kept);
  expect(reserved.at(-1)).toEqual([kept, undefined]);
});
