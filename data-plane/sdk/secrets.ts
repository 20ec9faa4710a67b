export const MASK = '******';

/** Shorter values are hidden only where they stand alone: they would blot out parts of other words. */
const SHORTEST_HIDDEN_PART = 4;
const SENSITIVE_NAME =
  /secret|passw|pwd|token$|credential|authorization|cookie$|signature|(api|access|private|app).?key$/i;

/** Whether a header, parameter or key of this name is likely to hold a credential. */
export function isSensitiveName(name: string): boolean {
  return SENSITIVE_NAME.test(name);
}

/** Values that must not be shown, each with what to show in its place. */
export class Secrets {
  private shown: Map<string, string> | undefined;

  hide(value: string, shown = MASK): void {
    if (value !== '' && !this.shown?.has(value)) (this.shown ??= new Map()).set(value, shown);
  }

  adopt(others: Secrets): void {
    for (const [value, shown] of others.shown ?? []) this.hide(value, shown);
  }

  equals(others: Secrets): boolean {
    return JSON.stringify([...(this.shown ?? [])]) === JSON.stringify([...(others.shown ?? [])]);
  }

  mask(text: string): string {
    let masked = this.shown?.get(text);
    if (masked !== undefined) return masked;
    masked = text;
    for (const [value, shown] of this.shown ?? []) {
      if (value.length >= SHORTEST_HIDDEN_PART) masked = masked.split(value).join(shown);
    }
    return masked;
  }
}
