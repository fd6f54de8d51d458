import { Packr } from 'msgpackr';

// No records or shared structures: they would swap fields silently after a restart or a lost frame.
const packr = new Packr({ useRecords: false, variableMapSize: true, structuredClone: false, int64AsType: 'number' });

/** The bytes are a view into a buffer that later calls append to, but never overwrite. */
export function pack(value: unknown): Uint8Array {
  return packr.pack(value);
}

export function unpack(bytes: Uint8Array): unknown {
  return packr.unpack(bytes);
}
