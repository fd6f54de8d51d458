/** The length of plain data as msgpack. Computing it lets the simulator count bytes without encoding each message. */
export function packedSize(value: unknown): number {
  if (typeof value === 'number') return numberSize(value);
  if (typeof value === 'string') return stringSize(value);
  if (value === undefined) return 3;
  if (typeof value !== 'object' || value === null) return 1;
  let size = 0;
  let length = 0;
  if (Array.isArray(value)) {
    for (; length < value.length; length++) size += packedSize(value[length]);
  } else {
    for (const key in value) {
      size += stringSize(key) + packedSize((value as Record<string, unknown>)[key]);
      length++;
    }
  }
  return size + (length < 16 ? 1 : length < 0x10000 ? 3 : 5);
}

function numberSize(value: number): number {
  if (value >>> 0 === value) return value < 0x80 ? 1 : value < 0x100 ? 2 : value < 0x10000 ? 3 : 5;
  if (value >> 0 === value) return value >= -0x20 ? 1 : value >= -0x80 ? 2 : value >= -0x8000 ? 3 : 5;
  return 9;
}

function stringSize(text: string): number {
  let bytes = text.length;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit >= 0x80) bytes += unit < 0x800 || (unit >= 0xd800 && unit < 0xe000) ? 1 : 2;
  }
  return bytes + (bytes < 0x20 ? 1 : bytes < 0x100 ? 2 : bytes < 0x10000 ? 3 : 5);
}
