/** Times how long things have been left over, across the sweeps that find them. */
export class GracePeriod<T> {
  private since = new Map<T, number>();

  constructor(private readonly graceMs: number) {}

  /** Takes all that is left over now, and returns what has been so in every sweep for long enough. */
  overdue(leftOver: readonly T[]): T[] {
    const now = performance.now();
    this.since = new Map(leftOver.map((item) => [item, this.since.get(item) ?? now]));
    return [...this.since].filter(([, since]) => now - since > this.graceMs).map(([item]) => item);
  }
}
