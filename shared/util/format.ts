export function nodeName(id: number): string {
  return `n${id}`;
}

export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatCount(count)} ${count === 1 ? singular : plural}`;
}

/** "a, b and c"; a long list ends in "and 7 more". */
export function listed(items: readonly string[], most = 6): string {
  const shown = items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : items;
  return shown.length < 2 ? shown.join('') : `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}`;
}

/** A moment in a run, or a span of time. */
export function formatMs(ms: number): string {
  if (ms >= 1000) return `${(ms / 1000).toFixed(2)} s`;
  return `${Number(ms.toFixed(ms >= 10 ? 1 : 2))} ms`;
}

export function round(value: number, digits: number): number {
  return Number(value.toFixed(digits));
}

export function formatNumber(value: number): string {
  return value >= 1000 ? formatCount(Math.round(value)) : String(Number(value.toFixed(2)));
}

/** Users' text must not steer the terminal, so control characters are shown as escapes. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/**
 * A path as an argument that the user's shell reads back, and that is not taken for a flag. On Windows, cmd.exe keeps
 * single quotes as text, and no file name can hold a double quote.
 */
export function shellWord(path: string, platform: string | undefined = Object(globalThis).process?.platform): string {
  const text = path.startsWith('-') ? `./${path}` : path;
  if (platform === 'win32') return /^[\w+:./\\-]+$/.test(text) ? text : `"${text}"`;
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
