import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { xoroshiro128plus } from 'pure-rand/generator/xoroshiro128plus';

/** Uniform in [0, 1). */
export type Random = () => number;

/**
 * Each use of randomness has a stream of its own, so that its draws change no other. The negative ones follow the seed
 * directly, and the others follow a node and its incarnation. A node's link faults use the stream with no such number.
 */
export const streams = { turns: -2, victims: -3, stagger: -4, protocol: 1, latency: 2, arrivals: 3, hold: 4, think: 5 };

/** One independent stream for each seed and path, such as a node and its incarnation. */
export function seededRandom(seed: number, ...path: number[]): Random {
  // The generator's first outputs follow its seed closely, so neighbouring seeds are scattered first.
  const generator = xoroshiro128plus(path.reduce((mixed, part) => scatter(mixed + part + 1), scatter(seed)));
  for (let warmUp = 0; warmUp < 8; warmUp++) generator.next();
  return () => uniformFloat64(generator);
}

function scatter(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}
