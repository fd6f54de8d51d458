import { Packr, RESERVE_START_SPACE } from 'msgpackr';

// No records or shared structures: they would swap fields silently after a restart or a lost frame.
const packr = new Packr({ useRecords: false, variableMapSize: true, structuredClone: false, int64AsType: 'number' });

/** The bytes, after `spareBytes` for the caller, are a view into a buffer that later calls never overwrite. */
export function pack(value: unknown, spareBytes = 0): Uint8Array {
  return packr.pack(value, RESERVE_START_SPACE | spareBytes);
}

export function unpack(bytes: Uint8Array): unknown {
  return packr.unpack(bytes);
}
