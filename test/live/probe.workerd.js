// Starts the shipped Worker, and says what that did as it started. KEPT is bound as a secret, but is only a word.
import { spied } from "./start-up-spy.workerd.js";
import "../../dist/worker.js";

export default {
  fetch: (_request, { KEPT, MARK }) => Response.json({ mark: MARK, kept: KEPT, ...spied }),
};
