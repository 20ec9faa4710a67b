/** One try at an upstream, within a trace. */
export interface CallSpan {
  /** With the status of the reply, or with what went wrong. Only the first call counts. */
  end(outcome: number | Error): void;
}

export interface TracedCall {
  readonly method: string;
  /** With its query. */
  readonly path: string;
  /** Names and values in turn. */
  readonly headers: string[];
}

/** A request's part in a distributed trace. */
export interface RequestTrace {
  readonly id: string;
  /** Also rewrites the call's trace headers, so that the upstream's span is a child of this one. */
  startCall(call: TracedCall, address: string, secure: boolean): CallSpan;
}
