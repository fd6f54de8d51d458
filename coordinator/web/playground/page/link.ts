// A link keeps everything in its fragment, which a browser never sends to the server.
import { isMapping } from '../../../../shared/util/value-readers.ts';
import type { Fields, SourceFile } from '../library.ts';

export interface SharedWork {
  file: SourceFile;
  settings: Fields;
  simulation: Fields;
  steps: string[];
}

const prefix = '#code=';
const maxBytes = 2_000_000;

export function isSharedLink(fragment: string): boolean {
  return fragment.startsWith(prefix);
}

export async function fragmentOf(work: SharedWork): Promise<string> {
  const packed = new Blob([JSON.stringify(work)]).stream().pipeThrough(new CompressionStream('deflate'));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
  return prefix + base64.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

/** Gives undefined for a link that is damaged or too large. */
export async function readFragment(fragment: string): Promise<SharedWork | undefined> {
  let size = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, stream) {
      size += chunk.length;
      if (size > maxBytes) stream.error();
      else stream.enqueue(chunk);
    },
  });
  try {
    const binary = atob(fragment.slice(prefix.length).replaceAll('-', '+').replaceAll('_', '/'));
    const packed = new Blob([Uint8Array.from(binary, (character) => character.charCodeAt(0))]).stream();
    const work = await new Response(packed.pipeThrough(new DecompressionStream('deflate')).pipeThrough(limit)).json();
    return isWork(work) ? { ...work, file: { name: fileNameOf(work.file.name), text: work.file.text } } : undefined;
  } catch {
    return undefined;
  }
}

export function isWork(value: unknown): value is SharedWork {
  const { file, settings, simulation, steps } = Object(value);
  const areTexts = (items: unknown[]): boolean => items.every((item) => typeof item === 'string');
  return (
    [file, settings, simulation].every((fields) => isMapping(fields) && areTexts(Object.values(fields))) &&
    Array.isArray(steps) &&
    areTexts([file.name, file.text, ...steps])
  );
}

/** A name that is safe to save under, and to show in a command. */
export function fileNameOf(name: string): string {
  const safe = name.replace(/[^\w.-]+/g, '-').replace(/^[.-]+/, '');
  return /\.m?[jt]s$/i.test(safe) ? safe : `${safe || 'algorithm'}.ts`;
}
