// Writes a graph of objects as JSON and reads it back. Two graphs get the same text only if no code could tell them
// apart, so the text keeps shared references, cycles, the order of keys, prototypes, -0 and NaN.
import { contentsOf, createEmpty, fixedPartsOf, isReadable, setContents, tagOf } from './object-contents.ts';

export type Encoded = string | number | boolean | null | Encoded[];

/** The things that a graph refers to by number, and does not contain: functions, prototypes, symbols and the like. */
export interface References {
  /** Undefined for an object that is part of the graph. */
  numberOf(value: object | symbol, isPrototype: boolean): number | undefined;
  valueOf(number: number): unknown;
}

/** The graph holds something whose contents cannot be read. */
export class UnreadableError extends Error {
  override readonly name: string = 'UnreadableError';
  /** The keys that lead to it. */
  readonly path: string[] = [];
}

export class GraphWriter {
  private readonly seen = new Map<object, number>();

  constructor(private readonly references: References) {}

  write(value: unknown, isPrototype = false): Encoded {
    if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return ['number', '-0'];
      return Number.isFinite(value) ? value : ['number', String(value)];
    }
    if (value === undefined) return ['undefined'];
    if (typeof value === 'bigint') return ['bigint', String(value)];
    const earlier = this.seen.get(value as object);
    if (earlier !== undefined) return ['@', earlier];
    const number = this.references.numberOf(value as object, isPrototype);
    return number === undefined ? this.writeObject(value as object) : ['#', number];
  }

  writeAll(values: unknown[]): Encoded[] {
    return values.map((value) => this.write(value));
  }

  private writeObject(value: object): Encoded {
    if (typeof value !== 'object') throw new UnreadableError(`a ${typeof value}`);
    const short = this.writeOrdinary(value);
    if (short !== undefined) return short;
    if (!isReadable(value)) throw new UnreadableError(`an object of the kind ${tagOf(value)}`);
    if (hasPrivateFields(value)) throw new UnreadableError(`a ${value.constructor.name}, which has private fields`);
    const fixed = this.writeAll(fixedPartsOf(value));
    this.seen.set(value, this.seen.size);
    return [tagOf(value), fixed, contentsOf(value).map((part, index) => this.write(part, index === 0))];
  }

  /** Nearly everything is a plain object or an array without holes, so these have a short and quick form. */
  private writeOrdinary(value: object): Encoded | undefined {
    const prototype: unknown = Object.getPrototypeOf(value);
    if (!Object.isExtensible(value)) return undefined;
    if (prototype === Array.prototype && Array.isArray(value)) {
      const keys = Object.keys(value);
      if (keys.length !== value.length || (keys.length > 0 && keys.at(-1) !== `${keys.length - 1}`)) return undefined;
      this.seen.set(value, this.seen.size);
      const items: Encoded[] = ['['];
      for (const item of value) items.push(this.write(item));
      return items;
    }
    if (prototype !== Object.prototype) return undefined;
    const keys = Reflect.ownKeys(value);
    for (const key of keys) {
      const { writable, enumerable } = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
      if (!writable || !enumerable || typeof key !== 'string' || key === '__proto__') return undefined;
    }
    this.seen.set(value, this.seen.size);
    const fields: Encoded[] = ['{'];
    for (const key of keys as string[]) {
      try {
        fields.push(key, this.write((value as Record<string, unknown>)[key]));
      } catch (error) {
        if (error instanceof UnreadableError) error.path.unshift(key);
        throw error;
      }
    }
    return fields;
  }
}

export class GraphReader {
  private readonly seen: object[] = [];

  constructor(private readonly references: References) {}

  read(encoded: Encoded): unknown {
    if (!Array.isArray(encoded)) return encoded;
    const [tag, first, second] = encoded;
    if (tag === '[') {
      const items: unknown[] = [];
      this.seen.push(items);
      for (let at = 1; at < encoded.length; at++) items.push(this.read(encoded[at]));
      return items;
    }
    if (tag === '{') {
      const fields: Record<string, unknown> = {};
      this.seen.push(fields);
      for (let at = 1; at < encoded.length; at += 2) fields[encoded[at] as string] = this.read(encoded[at + 1]);
      return fields;
    }
    if (tag === '@') return this.seen[first as number];
    if (tag === '#') return this.references.valueOf(first as number);
    if (tag === 'undefined') return undefined;
    if (tag === 'number') return Number(first);
    if (tag === 'bigint') return BigInt(first as string);
    const value = createEmpty(tag as string, this.readAll(first));
    this.seen.push(value);
    setContents(value, this.readAll(second));
    return value;
  }

  readAll(list: Encoded): unknown[] {
    return (list as Encoded[]).map((item) => this.read(item));
  }
}

const privateFieldsByPrototype = new WeakMap<object, boolean>();

/** Only a class's own code can read these. The pass `exposePrivateMembers` makes them readable. */
function hasPrivateFields(value: object): boolean {
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype === null) return false;
  if (!privateFieldsByPrototype.has(prototype)) {
    const source = Object.hasOwn(prototype, 'constructor') ? String(prototype.constructor) : '';
    privateFieldsByPrototype.set(prototype, /\bthis\.#/.test(source) || hasPrivateFields(prototype));
  }
  return privateFieldsByPrototype.get(prototype) as boolean;
}

/** Numbers each function, prototype and symbol when it is first seen. */
export class IdentityReferences implements References {
  private readonly numbers = new Map<unknown, number>();
  private readonly values: unknown[] = [];

  numberOf(value: object | symbol, isPrototype: boolean): number | undefined {
    if (typeof value === 'object' && !isPrototype) return undefined;
    if (!this.numbers.has(value)) this.numbers.set(value, this.values.push(value) - 1);
    return this.numbers.get(value);
  }

  valueOf(number: number): unknown {
    return this.values[number];
  }
}
