import { InputError } from '../../shared/errors.ts';
import { quote } from '../../shared/names.ts';
import { formatCount } from '../../shared/words.ts';

export function given<Value>(text: string | undefined, read: (text: string) => Value): Value | undefined {
  return text === undefined ? undefined : read(text);
}

export function readCount(flag: string, text: string, most: number): number {
  const count = Number(text);
  if (Number.isInteger(count) && count >= 1 && count <= most) return count;
  throw new InputError(`${flag}: expected a whole number from 1 to ${formatCount(most)}, but found ${quote(text)}`);
}
