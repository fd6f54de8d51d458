import type { SourcePlace } from '../../memory/core/source.ts';

export interface SiteVariable {
  name: string;
  declaredAt: SourcePlace;
}

/** A place in the user's code at which the instrumented code calls a hook. The call passes the site's index. */
export interface Site {
  place: SourcePlace;
  /** The variables that the call's getters read, in their order. */
  variables: SiteVariable[];
  /** For the head of a loop. A loop that has no update clause is taken to wait for something. */
  loop?: 'waits' | 'counts';
  /** For the statement of a loop: the site of its head. */
  head?: number;
  /** What stands here, for messages about things that cannot be checked. */
  what?: string;
}

/** It gives one function for each variable, because reading a variable throws until it has been initialised. */
export type Getters = () => (() => unknown)[];

/** The name under which instrumented code sees its hooks. */
export const hooksName = '__thread';

/** The globals that keep no state and give the same answer every time. */
export const pureGlobals = [
  ...['undefined', 'NaN', 'Infinity', 'isNaN', 'isFinite', 'parseInt', 'parseFloat', 'structuredClone'],
  ...['Object', 'Array', 'Number', 'Boolean', 'String', 'Symbol', 'BigInt', 'RegExp', 'Map', 'Set', 'JSON', 'Reflect'],
  ...['Error', 'TypeError', 'RangeError', 'ArrayBuffer', 'Int8Array', 'Int16Array', 'Int32Array', 'Uint8Array'],
  ...['Uint16Array', 'Uint32Array', 'Float32Array', 'Float64Array', 'BigInt64Array', 'BigUint64Array'],
];
