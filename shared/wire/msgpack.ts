import { Packr, RESERVE_START_SPACE, RESET_BUFFER_MODE } from 'msgpackr';

// No records or shared structures: they would swap fields silently after a restart or a lost frame.
const packr = new Packr({
  useRecords: false,
  variableMapSize: true,
  structuredClone: false,
  int64AsType: 'number',
  // In a user's message, `toJSON` is a field like any other.
  useToJSON: false,
});

/** The bytes are a view into a buffer that later calls append to, but never overwrite. */
export function pack(value: unknown): Uint8Array {
  return packr.pack(value);
}

/** The bytes follow `spareBytes` for the caller, and last only until the next call, so a stream makes no garbage. */
export function packBriefly(value: unknown, spareBytes: number): Uint8Array {
  return packr.pack(value, RESET_BUFFER_MODE | RESERVE_START_SPACE | spareBytes);
}

/** msgpackr makes a DataView for each new source, which costs more than copying a short one into a source it knows. */
const scratch = new Uint8Array(1024);

export function unpack(bytes: Uint8Array): unknown {
  if (bytes.length > scratch.length) return packr.unpack(bytes);
  scratch.set(bytes);
  return packr.unpack(scratch, bytes.length);
}
