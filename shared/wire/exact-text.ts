// msgpackr changes a few values: -0, a key named `__proto__`, a lone surrogate and a byte-order mark. The
// simulator does not, so a message that holds one of them travels as text instead.

const changedInText = /[\p{Surrogate}\ufeff]/u;

export function survivesMsgpack(value: unknown): boolean {
  if (typeof value === 'string') return survivesAsText(value);
  if (typeof value !== 'object' || value === null) return !Object.is(value, -0);
  if (Array.isArray(value)) return value.every(survivesMsgpack);
  for (const key in value) {
    if (key === '__proto__' || !survivesAsText(key) || !survivesMsgpack(value[key as keyof object])) return false;
  }
  return true;
}

/** Nearly all text is below U+D800, and a loop sees that faster than the pattern does. */
function survivesAsText(text: string): boolean {
  for (let index = 0; index < text.length; index++) {
    if (text.charCodeAt(index) >= 0xd800) return !changedInText.test(text);
  }
  return true;
}

/** JSON in which a list, an object and whatever JSON lacks are each a list that begins with its kind. */
export function toExactText(value: unknown): string {
  return JSON.stringify(tagged(value)).replaceAll('\ufeff', '\\ufeff');
}

export function fromExactText(text: string): unknown {
  return untagged(JSON.parse(text));
}

function tagged(value: unknown): unknown {
  if (Object.is(value, -0)) return ['n', '-0'];
  if (typeof value === 'number' && !Number.isFinite(value)) return ['n', String(value)];
  if (value === undefined) return ['u'];
  if (Array.isArray(value)) return ['a', ...value.map(tagged)];
  if (typeof value !== 'object' || value === null) return value;
  return ['o', ...Object.entries(value).map(([key, field]) => [key, tagged(field)])];
}

function untagged(value: unknown): unknown {
  if (!Array.isArray(value)) return value;
  const [kind, ...parts] = value;
  if (kind === 'n') return Number(parts[0]);
  if (kind === 'a') return parts.map(untagged);
  if (kind === 'o') return Object.fromEntries(parts.map(([key, field]) => [key, untagged(field)]));
  return undefined;
}
