const maxDepth = 32;
/** Recovery wraps a message in one object. An envelope or a frame wraps that again, and a list of events twice. */
const wrapperDepths = { recovery: 1, envelope: 2, frame: 2, events: 3 };

/** A deep copy. It throws on whatever would not cross a socket unchanged, so all engines accept the same data. */
export function copyPlain<Value>(value: Value): Value {
  return copyAt(value, 0);
}

/** As `copyPlain`, for a user's data inside a wrapper of ours, whose levels do not count toward the user's limit. */
export function copyWrapped<Value>(value: Value, wrapper: keyof typeof wrapperDepths): Value {
  return copyAt(value, -wrapperDepths[wrapper]);
}

function copyAt<Value>(value: Value, depth: number): Value {
  if (typeof value !== 'object') {
    if (typeof value === 'function' || typeof value === 'symbol' || typeof value === 'bigint') {
      throw notPlain(`a ${typeof value}`);
    }
    return value;
  }
  if (value === null) return value;
  if (depth >= maxDepth) throw notPlain(`a cycle, or more than ${maxDepth} levels of nesting`);
  if (Array.isArray(value)) {
    const items: unknown[] = value.slice();
    for (let i = 0; i < items.length; i++) {
      if (typeof items[i] !== 'number') items[i] = copyAt(items[i], depth + 1);
    }
    return items as Value;
  }
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype && prototype !== null) throw notPlain(`a ${value.constructor?.name ?? 'class'}`);
  const copy = { ...value };
  for (const key in copy) {
    const field = copy[key];
    if (typeof field !== 'number' && typeof field !== 'string') copy[key] = copyAt(field, depth + 1);
  }
  return copy;
}

function notPlain(what: string): TypeError {
  return new TypeError(`found ${what}; plain data is numbers, strings, booleans, null, arrays and plain objects`);
}

/** Any value as plain data for people to read. A Set becomes a list, and a Map or an instance of a class an object. */
export function describeValue(value: unknown, path: unknown[] = []): unknown {
  if (typeof value === 'bigint' || typeof value === 'symbol') return value.toString();
  if (Object(value) !== value) return value;
  if (path.includes(value) || path.length >= maxDepth - 1) return '…';
  const describe = (part: unknown): unknown => describeValue(part, [...path, value]);
  if (Object.prototype.toString.call(value) === '[object Date]') return Object(value).toJSON();
  if (Array.isArray(value) || value instanceof Set || (ArrayBuffer.isView(value) && 'length' in value)) {
    return Array.from(value as Iterable<unknown>, describe);
  }
  if (value instanceof Map && [...value.keys()].some((key) => Object(key) === key)) return [...value].map(describe);
  const entries = value instanceof Map ? [...value] : fieldsOf(value as object);
  return Object.fromEntries(entries.map(([key, field]) => [String(key), describe(field)]));
}

/** Getters are not run, and methods are left out. The checker keeps a private field under a symbol with its name. */
function fieldsOf(value: object): [string, unknown][] {
  return Reflect.ownKeys(value).flatMap((key): [string, unknown][] => {
    const property = Object.getOwnPropertyDescriptor(value, key);
    if (!property?.enumerable || !('value' in property) || typeof property.value === 'function') return [];
    return [[typeof key === 'string' ? key : (key.description ?? '').split(' ')[0], property.value]];
  });
}
