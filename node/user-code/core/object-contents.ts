// Reads all that one object holds as a flat list, and writes such a list back. Snapshots are built from these two.

/** Stands for a missing element of an array. */
const hole = Symbol('hole');

const flags = { writable: 1, enumerable: 2, configurable: 4, accessor: 8 };
const builtInFunctionKeys = new Set<unknown>(['length', 'name', 'arguments', 'caller']);

/** How one kind of object is made, and how what it holds besides its properties is read and written. */
interface ObjectKind<Value = never> {
  /** What cannot change once the object exists. `create` is given these. */
  fixed?(value: Value): unknown[];
  create(...fixed: never[]): object;
  items?(value: Value): unknown[];
  setItems?(value: Value, items: never[]): void;
  /** The own keys that are no ordinary properties. */
  skips?(key: string | symbol): boolean;
}

const isIndex = (key: string | symbol): boolean => typeof key === 'string' && /^(0|[1-9]\d*)$/.test(key);

const typedArrays = [
  ...[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array],
];

const bufferKind = {
  fixed: (buffer: ArrayBuffer) => [buffer.byteLength],
  items: (buffer: ArrayBuffer) => [...new Uint8Array(buffer)],
  setItems: (buffer: ArrayBuffer, bytes: number[]) => new Uint8Array(buffer).set(bytes),
};

const kinds: Record<string, ObjectKind> = {
  Object: { create: () => ({}) },
  Error: { create: () => new Error(), skips: (key) => key === 'stack' },
  Array: {
    create: () => [],
    items: (array: unknown[]) => Array.from(array, (item, index) => (index in array ? item : hole)),
    setItems(array: unknown[], items: unknown[]) {
      array.length = items.length;
      for (const [index, item] of items.entries()) {
        if (item === hole) delete array[index];
        else array[index] = item;
      }
    },
    skips: (key) => key === 'length' || isIndex(key),
  },
  Set: {
    create: () => new Set(),
    items: (set: Set<unknown>) => [...Set.prototype.values.call(set)],
    setItems(set: Set<unknown>, items: unknown[]) {
      Set.prototype.clear.call(set);
      for (const item of items) Set.prototype.add.call(set, item);
    },
  },
  Map: {
    create: () => new Map(),
    items: (map: Map<unknown, unknown>) => [...Map.prototype.entries.call(map)].flat(),
    setItems(map: Map<unknown, unknown>, items: unknown[]) {
      Map.prototype.clear.call(map);
      for (let at = 0; at < items.length; at += 2) Map.prototype.set.call(map, items[at], items[at + 1]);
    },
  },
  Date: {
    create: () => new Date(0),
    items: (date: Date) => [Date.prototype.getTime.call(date)],
    setItems: (date: Date, [ms]: number[]) => Date.prototype.setTime.call(date, ms),
  },
  RegExp: {
    fixed: (pattern: RegExp) => [pattern.source, pattern.flags],
    create: (source: string, letters: string) => new RegExp(source, letters),
  },
  ArrayBuffer: { ...bufferKind, create: (length: number) => new ArrayBuffer(length) },
  SharedArrayBuffer: { ...bufferKind, create: (length: number) => new SharedArrayBuffer(length) },
  DataView: {
    fixed: (view: DataView) => [view.buffer, view.byteOffset, view.byteLength],
    create: (...fixed) => Reflect.construct(DataView, fixed),
  },
  ...Object.fromEntries(
    typedArrays.map((View): [string, ObjectKind] => [
      View.name,
      {
        fixed: (view: Uint8Array) => [view.buffer, view.byteOffset, view.length],
        create: (...fixed) => Reflect.construct(View, fixed),
        skips: isIndex,
      },
    ]),
  ),
};

const functionKind: ObjectKind = { create: () => () => {}, skips: (key) => builtInFunctionKeys.has(key) };

/** The name that the language gives to this kind of object, such as "Map" or "Generator". */
export function tagOf(value: object): string {
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
  if (tag === 'Object' || tag === 'Array') return tag;
  // The prototype of a class that extends Map has the tag of a Map too, but is none.
  if (tag !== 'Map' && tag !== 'Set' && !hasCustomTag(value)) return tag;
  if (Array.isArray(value)) return 'Array';
  return [Map, Set].find((base) => isRealCollection(value, base))?.name ?? 'Object';
}

function isRealCollection(value: object, base: MapConstructor | SetConstructor): boolean {
  if (!(value instanceof base)) return false;
  try {
    base.prototype.has.call(value, 0);
    return true;
  } catch {
    return false;
  }
}

/** A class may choose its own tag, with a getter or a field. The tags of the language and of Node are constants. */
function hasCustomTag(value: object): boolean {
  if (ArrayBuffer.isView(value) || typeof value === 'function') return false;
  for (let holder = value; holder !== null; holder = Object.getPrototypeOf(holder)) {
    const property = Object.getOwnPropertyDescriptor(holder, Symbol.toStringTag);
    if (property !== undefined) return property.writable !== false;
  }
  return false;
}

/** False for an object whose insides no code can read, such as a promise, an iterator or a WeakMap. */
export function isReadable(value: object): boolean {
  return typeof value === 'function' || Object.hasOwn(kinds, tagOf(value));
}

function kindOf(value: object): ObjectKind<object> {
  return (typeof value === 'function' ? functionKind : kinds[tagOf(value)]) as ObjectKind<object>;
}

/** What is needed to create an empty object like this one. */
export function fixedPartsOf(value: object): unknown[] {
  return kindOf(value).fixed?.(value) ?? [];
}

export function createEmpty(tag: string, fixedParts: unknown[]): object {
  return kinds[tag].create(...(fixedParts as never[]));
}

/** The prototype, whether it is extensible, the number of items, the items, and four entries for each property. */
export function contentsOf(value: object): unknown[] {
  const kind = kindOf(value);
  const items = kind.items?.(value) ?? [];
  const contents = [Object.getPrototypeOf(value), Object.isExtensible(value), items.length].concat(items);
  for (const key of Reflect.ownKeys(value)) {
    if (kind.skips?.(key)) continue;
    const property = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
    const bits = (property.enumerable ? flags.enumerable : 0) | (property.configurable ? flags.configurable : 0);
    if ('value' in property) contents.push(key, bits | (property.writable ? flags.writable : 0), property.value, null);
    else contents.push(key, bits | flags.accessor, property.get, property.set);
  }
  return contents;
}

/** Makes the object hold exactly these contents. It throws if the object has been frozen since they were read. */
export function setContents(value: object, contents: unknown[]): void {
  const kind = kindOf(value);
  const [prototype, isExtensible, itemCount] = contents as [object | null, boolean, number];
  if (isExtensible && !Object.isExtensible(value)) throw new TypeError('a frozen object cannot be thawed');
  kind.setItems?.(value, contents.slice(3, 3 + itemCount) as never[]);
  // The order of keys can be observed, so every property from the first that is out of place is made anew.
  const keys = Reflect.ownKeys(value).filter((key) => !kind.skips?.(key));
  const firstWrong = keys.findIndex((key, index) => key !== contents[3 + itemCount + 4 * index]);
  for (const key of firstWrong < 0 ? [] : keys.slice(firstWrong)) {
    if (!Reflect.deleteProperty(value, key)) throw new TypeError('a property cannot be removed');
  }
  for (let at = 3 + itemCount; at < contents.length; at += 4) {
    const [key, bits, first, second] = contents.slice(at, at + 4) as [string, number, never, never];
    const common = { enumerable: (bits & flags.enumerable) > 0, configurable: (bits & flags.configurable) > 0 };
    const rest =
      bits & flags.accessor ? { get: first, set: second } : { value: first, writable: (bits & flags.writable) > 0 };
    Object.defineProperty(value, key, { ...common, ...rest });
  }
  Object.setPrototypeOf(value, prototype);
  if (!isExtensible) Object.preventExtensions(value);
}

/** Gives a test of whether the object still has these contents. The checker runs it after every handler. */
export function unchangedTest(value: object, contents: unknown[]): () => boolean {
  const sameList = (list: unknown[], other: unknown[]): boolean =>
    list.length === other.length && list.every((part, index) => Object.is(part, other[index]));
  const isOrdinary = typeof value === 'function' || tagOf(value) === 'Object';
  const hasAccessor = Object.values(Object.getOwnPropertyDescriptors(value)).some((property) => !('value' in property));
  if (!isOrdinary || hasAccessor || Object.getOwnPropertySymbols(value).length > 0) {
    return () => sameList(contentsOf(value), contents);
  }
  // Reading descriptors is slow, so an ordinary object is compared by its keys and its values.
  const fields = value as Record<string, unknown>;
  const keys = Reflect.ownKeys(value);
  const fieldKeys = (keys as string[]).filter((key) => !kindOf(value).skips?.(key));
  const values = fieldKeys.map((key) => fields[key]);
  const [prototype, isExtensible] = contents;
  return () =>
    Object.getPrototypeOf(value) === prototype &&
    Object.isExtensible(value) === isExtensible &&
    sameList(Reflect.ownKeys(value), keys) &&
    fieldKeys.every((key, index) => Object.is(fields[key], values[index]));
}
