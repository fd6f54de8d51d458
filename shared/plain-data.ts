const maxDepth = 32;

/** A deep copy. It throws on whatever would not cross a socket unchanged, so all engines accept the same data. */
export function copyPlain<Value>(value: Value, depth = 0): Value {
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
      if (typeof items[i] !== 'number') items[i] = copyPlain(items[i], depth + 1);
    }
    return items as Value;
  }
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype && prototype !== null) throw notPlain(`a ${value.constructor?.name ?? 'class'}`);
  const copy = { ...value };
  for (const key in copy) {
    const field = copy[key];
    if (typeof field !== 'number' && typeof field !== 'string') copy[key] = copyPlain(field, depth + 1);
  }
  return copy;
}

function notPlain(what: string): TypeError {
  return new TypeError(`found ${what}; plain data is numbers, strings, booleans, null, arrays and plain objects`);
}
