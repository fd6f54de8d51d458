import { distance } from 'fastest-levenshtein';
import { InputError } from './errors.ts';

/** Letter case and word separators carry no meaning in keys and names. */
function foldName(text: string): string {
  return text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_\-\u2010-\u2015\u2212]/g, '');
}

export function findName<Name extends string>(text: string, names: readonly Name[]): Name | undefined {
  const folded = foldName(text);
  return names.find((name) => foldName(name) === folded);
}

export function closestName(text: string, names: readonly string[]): string | undefined {
  const folded = foldName(text).slice(0, 100);
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(folded.length / 3)) + 1;
  for (const name of names) {
    const edits = distance(folded, foldName(name));
    if (edits < bestDistance && edits < folded.length) [best, bestDistance] = [name, edits];
  }
  return best ?? (folded.length >= 3 ? names.find((name) => foldName(name).startsWith(folded)) : undefined);
}

/** The user's text as it appears in a message: quoted, on one line, and short. */
export function quote(value: unknown): string {
  const text = JSON.stringify(value) ?? String(value);
  return text.length > 80 ? `${text.slice(0, 78)}…"` : text;
}

export function unknownName(what: string, text: string, names: readonly string[]): InputError {
  const guess = closestName(text, names);
  const choices = names.length > 12 && guess ? '' : ` Choose from: ${names.join(', ')}.`;
  return new InputError(`unknown ${what} ${quote(text)}.${guess ? ` Did you mean "${guess}"?` : ''}${choices}`);
}

/** The name that `text` spells, or an error with a suggestion. */
export function pickName<Name extends string>(what: string, text: string, names: readonly Name[]): Name {
  const name = findName(text, names);
  if (name === undefined) throw unknownName(what, text, names);
  return name;
}
