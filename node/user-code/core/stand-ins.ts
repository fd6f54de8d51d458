// JavaScript's and Node's clocks and random sources, rebuilt on one function each.

/** `name` is what the user's code called. */
type Source = (name: string) => number;

/** Code often takes 0 for "long ago", so a simulated date must be as far from 0 as a real one. */
const simulatedEpochMs = Date.UTC(2025, 0, 1);

const overrides = Symbol('overrides');

/** The members that `overriding` was given, and those that have been set since. */
export function overridesOf(standIn: object): object {
  return Object(standIn)[overrides] ?? {};
}

/** An object or a function that behaves as `original` does, except for these members. */
export function overriding<Original>(original: Original, members: object): Original {
  if (original === undefined) return original;
  const target = typeof original === 'function' ? original : Object.create(original as object);
  const own: Record<string | symbol, unknown> = { ...members };
  return new Proxy(target, {
    get: (_, key) => {
      if (key === overrides) return own;
      if (Object.hasOwn(own, key)) return own[key];
      const member = Object(original)[key];
      // The methods of `performance` and `crypto` work only on the real object.
      return typeof member === 'function' && !('prototype' in member) ? member.bind(original) : member;
    },
    set: (_, key, value) => Reflect.set(own, key, value),
  });
}

export function dateOn(now: Source): unknown {
  const dateMs = (name: string): number => simulatedEpochMs + Math.floor(now(name));
  const dateNow = (): number => dateMs('Date.now()');
  return new Proxy(Date, {
    get: (target, key) => (key === 'now' ? dateNow : Reflect.get(target, key)),
    apply: () => new Date(dateMs('Date()')).toString(),
    construct: (target, args, made) => Reflect.construct(target, args.length > 0 ? args : [dateMs('new Date()')], made),
  });
}

export function performanceOn(now: Source): unknown {
  return overriding(performance, { now: () => now('performance.now()'), timeOrigin: simulatedEpochMs });
}

export function processClocksOn(now: Source): { hrtime: unknown; uptime: unknown } {
  const nanoseconds = (): bigint => BigInt(Math.round(now('process.hrtime()') * 1e6));
  const hrtime = ([seconds, rest] = [0, 0]): number[] => {
    const elapsed = nanoseconds() - BigInt(seconds) * 1_000_000_000n - BigInt(rest);
    return [Number(elapsed / 1_000_000_000n), Number(elapsed % 1_000_000_000n)];
  };
  return { hrtime: Object.assign(hrtime, { bigint: nanoseconds }), uptime: () => now('uptime()') / 1000 };
}

/** Without the tag of the real Math, a snapshot takes the stand-in for an ordinary object and can read it. */
const untaggedMath = Object.create(Math, { [Symbol.toStringTag]: { value: undefined } });

export function mathOn(random: Source): unknown {
  // Handlers call Math often, and a prototype is faster than a proxy.
  return Object.assign(Object.create(untaggedMath), { random: () => random('Math.random()') });
}

/** The members of node:crypto that draw random numbers. */
export function cryptoOn(random: Source): Record<string, unknown> {
  const fill = <View extends ArrayBufferView>(view: View, name: string): View => {
    const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
    for (let at = 0; at < bytes.length; at++) bytes[at] = random(name) * 256;
    return view;
  };
  const digit = (first: number, count: number): string =>
    (first + Math.floor(random('crypto.randomUUID()') * count)).toString(16);
  const web = {
    getRandomValues: (view: ArrayBufferView) => fill(view, 'crypto.getRandomValues()'),
    randomUUID: () =>
      'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, (mark) => (mark === 'x' ? digit(0, 16) : digit(8, 4))),
  };
  return {
    ...web,
    webcrypto: overriding(globalThis.crypto, web),
    randomBytes: (size: number) => fill(globalThis.Buffer.alloc(size), 'crypto.randomBytes()'),
    randomFillSync: (view: ArrayBufferView) => fill(view, 'crypto.randomFillSync()'),
    randomInt: (first: number, second?: number) => {
      const [min, max] = second === undefined ? [0, first] : [first, second];
      return min + Math.floor(random('crypto.randomInt()') * (max - min));
    },
  };
}
