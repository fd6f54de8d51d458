import { copyPlain } from '../../../shared/util/plain-data.ts';

/** Plain data, with a key that two values share only if no handler could tell them apart. JSON would lose NaN. */
export class Snapshot {
  readonly key: string;
  /** Whether one object is reachable by two paths, which a copy must preserve. */
  private shares = false;

  /** It throws on what is not plain data. The value must not change afterwards. */
  constructor(readonly value: unknown) {
    this.key = this.write(value, []);
  }

  copy(): unknown {
    return this.shares ? structuredClone(this.value) : copyPlain(this.value);
  }

  private write(value: unknown, seen: object[]): string {
    if (typeof value === 'number') return value === 0 && 1 / value < 0 ? '-0' : `${value}`;
    if (typeof value === 'string') return `${value.length}"${value}`;
    if (typeof value === 'boolean') return value ? 't' : 'f';
    if (typeof value !== 'object' || value === null) return `${copyPlain(value)}`;
    const earlier = seen.indexOf(value);
    if (earlier >= 0) {
      this.shares = true;
      return `@${earlier}`;
    }
    seen.push(value);
    let text = '';
    if (Array.isArray(value)) {
      for (let index = 0; index < value.length; index++) text += `${this.write(value[index], seen)},`;
      return `[${text}]`;
    }
    if (Object.getPrototypeOf(value) !== Object.prototype) copyPlain(value);
    const fields = value as Record<string, unknown>;
    for (const name in fields) text += `${name.length}"${name}${this.write(fields[name], seen)},`;
    return `{${text}}`;
  }
}
