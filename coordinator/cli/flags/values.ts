import { located, readInteger } from '../../../shared/util/value-readers.ts';

export function given<Value>(text: string | undefined, read: (text: string) => Value): Value | undefined {
  return text === undefined ? undefined : read(text);
}

export function readCount(flag: string, text: string, most: number): number {
  return located(flag, () => readInteger(text, 1, most));
}
