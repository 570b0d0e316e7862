/** RFC 8601's words for a check that did not pass. Only `"temperror"` can turn out otherwise on another try. */
export type FailedResult = "fail" | "policy" | "permerror" | "temperror";

/** Ends one check. Its message is the reason, and never quotes mail or DNS. */
export class Failure extends Error {
  readonly result: FailedResult;

  constructor(result: FailedResult, reason: string) {
    super(reason);
    this.result = result;
  }
}

/** For `catch`. Anything else is a fault of ours, and must not count against the sender. */
export function asFailure(thrown: unknown): Failure {
  if (thrown instanceof Failure) return thrown;
  throw thrown;
}
