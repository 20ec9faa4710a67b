/** What is sent to both gateways. */
export interface Request {
  readonly method: string;
  /** With its query, percent-encoded. */
  readonly path: string;
  /** By name in lower case. */
  readonly headers: Readonly<Record<string, string>>;
}

export interface Trial extends Request {
  /** What its differences are grouped by. */
  readonly route: string;
  /** Whether it carries the headers of `-H`. */
  readonly credentials: boolean;
}
