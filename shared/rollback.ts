// The history knows a rollback by its note.

export function rollbackNote(id: number, note?: string): string {
  return `rollback to ${id}${note ? `: ${note}` : ''}`;
}

/** The version that a change went back to, if it was a rollback. */
export function rollbackTarget({ note }: { readonly note: string }): number | undefined {
  const [, id] = /^rollback to (\d+)(?:$|: )/.exec(note) ?? [];
  return id === undefined ? undefined : Number(id);
}
