export interface BreakerRules {
  /** Whether `windowSize` counts calls or seconds. */
  readonly windowUnit: 'calls' | 'seconds';
  readonly windowSize: number;
  readonly minimumCalls: number;
  readonly failurePercent: number;
  readonly openMs: number;
  readonly trialCalls: number;
}

/** `unknown`: the call says nothing about the upstream, as when the client left. */
export type Outcome = 'success' | 'failure' | 'unknown';

interface Counters {
  calls: number;
  failures: number;
}

/** Closed, it counts failures. Open, it lets nothing through. Then a few trial calls decide between the two. */
export class Breaker {
  private state: 'closed' | 'open' | 'trial' = 'closed';
  private openUntil = 0;
  private trialsLeft = 0;
  private serial = 0;
  /** Replaced with each change of state, which tells a late outcome that it no longer counts. */
  private total: Counters = { calls: 0, failures: 0 };
  /** By call or by second, oldest first. */
  private readonly window = new Map<number, Counters>();

  constructor(
    private readonly rules: BreakerRules,
    private readonly onChange: (state: string) => void,
  ) {}

  /** Undefined if the call may not be made; otherwise the way to report on it, once. */
  admit(): ((outcome: Outcome) => void) | undefined {
    if (this.state === 'open' && performance.now() >= this.openUntil) this.enter('trial');
    if (this.state === 'open' || (this.state === 'trial' && this.trialsLeft === 0)) return undefined;
    if (this.state === 'trial') this.trialsLeft--;
    const { total } = this;
    return (outcome) => {
      if (total !== this.total) return;
      if (outcome !== 'unknown') this.record(Number(outcome === 'failure'));
      else if (this.state === 'trial') this.trialsLeft++;
    };
  }

  private record(failures: number): void {
    const { windowUnit, windowSize, minimumCalls, failurePercent, trialCalls } = this.rules;
    const { total, state } = this;
    total.calls++;
    total.failures += failures;
    if (state === 'closed')
      this.slide(windowUnit === 'calls' ? ++this.serial : Math.floor(performance.now() / 1000), failures);
    const needed =
      state === 'trial' ? trialCalls : Math.min(minimumCalls, windowUnit === 'calls' ? windowSize : Infinity);
    if (total.calls < needed) return;
    if (100 * total.failures >= failurePercent * total.calls) this.enter('open');
    else if (state === 'trial') this.enter('closed');
  }

  private slide(slot: number, failures: number): void {
    const earlier = this.window.get(slot);
    this.window.set(slot, { calls: (earlier?.calls ?? 0) + 1, failures: (earlier?.failures ?? 0) + failures });
    for (const [oldest, counters] of this.window) {
      if (oldest > slot - this.rules.windowSize) return;
      this.window.delete(oldest);
      this.total.calls -= counters.calls;
      this.total.failures -= counters.failures;
    }
  }

  private enter(state: Breaker['state']): void {
    this.state = state;
    this.total = { calls: 0, failures: 0 };
    this.window.clear();
    this.openUntil = performance.now() + this.rules.openMs;
    this.trialsLeft = this.rules.trialCalls;
    this.onChange(state);
  }
}
