import iconv from 'iconv-lite';
import { InputError } from '../../shared/util/errors.ts';

const marks: readonly [string, number[]][] = [
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];

/** Text as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. */
export function decodeSource(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  return (
    (encoding === 'utf8' ? bytes.toString() : iconv.decode(bytes, encoding))
      .replace(/^\uFEFF+/, '')
      .replace(/\r+\n?/g, '\n')
      // Old Windows tools end a file with Ctrl-Z.
      .replace(/\cZ\n?$/, '')
  );
}

/** As `decodeSource`, for a scenario. */
export function decodeText(bytes: Buffer): string {
  // Text pasted from a page has no-break spaces where YAML needs plain ones.
  const text = decodeSource(bytes).replace(/^[ \u00a0]+|(?<=[:-])\u00a0/gm, (spaces) => ' '.repeat(spaces.length));
  if (text.includes('\0')) throw new InputError('this is not a text file');
  return text;
}

function encodingOf(bytes: Buffer): string {
  const marked = marks.find(([, mark]) => mark.every((byte, index) => bytes[index] === byte));
  if (marked) return marked[0];
  // A scenario or a program begins with an ASCII character, whose other byte in UTF-16 is zero.
  if (bytes[0] !== 0 && bytes[1] === 0) return 'utf-16le';
  if (bytes[0] === 0 && bytes[1] !== 0) return 'utf-16be';
  return Buffer.from(bytes.toString('utf8')).equals(bytes) ? 'utf8' : 'windows-1252';
}
