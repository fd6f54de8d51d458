// A length of time that may vary: "5ms" is constant, "1ms..5ms" is uniform, and "~5ms" is exponential with that mean.

import { InputError } from '../util/errors.ts';
import { limits } from '../util/limits.ts';
import { quote } from '../util/name-matching.ts';
import type { Random } from '../util/random.ts';
import { formatDuration, readDurationMs, readWord } from '../util/value-readers.ts';

export type Distribution =
  | { kind: 'constant'; meanMs: number }
  | { kind: 'exponential'; meanMs: number }
  | { kind: 'uniform'; meanMs: number; minMs: number; maxMs: number };

export function readDistribution(value: unknown): Distribution {
  const text = readWord(value);
  const ends = text.split('..');
  if (ends.length === 1) {
    const meanMs = readDurationMs(text.replace(/^[~∼]/, ''));
    return { kind: /^[~∼]/.test(text) && meanMs > 0 ? 'exponential' : 'constant', meanMs };
  }
  if (ends.length > 2 || ends.some((end) => /^\s*($|[.~∼])/.test(end))) {
    throw new InputError(`expected a range such as 1ms..5ms, but found ${quote(text)}`);
  }
  const [minMs, maxMs] = ends.map(readDurationMs);
  if (minMs > maxMs) throw new InputError(`the range ${quote(text)} must begin with its shorter time`);
  if (minMs === maxMs) return { kind: 'constant', meanMs: minMs };
  return { kind: 'uniform', meanMs: (minMs + maxMs) / 2, minMs, maxMs };
}

export function formatDistribution(distribution: Distribution): string {
  if (distribution.kind === 'uniform') return [distribution.minMs, distribution.maxMs].map(formatDuration).join('..');
  return `${distribution.kind === 'exponential' ? '~' : ''}${formatDuration(distribution.meanMs)}`;
}

/** A constant takes nothing from `random`. */
export function drawMs(distribution: Distribution, random: Random): number {
  if (distribution.kind === 'constant') return distribution.meanMs;
  if (distribution.kind === 'uniform') return distribution.minMs + (distribution.maxMs - distribution.minMs) * random();
  return Math.min(drawExponential(distribution.meanMs, random), limits.durationMs);
}

export function drawExponential(mean: number, random: Random): number {
  return -mean * Math.log1p(-random());
}

/** A time that at least 99% of the draws do not exceed. Time-outs are based on it. */
export function upperMs(distribution: Distribution): number {
  if (distribution.kind === 'uniform') return distribution.maxMs;
  return distribution.meanMs * (distribution.kind === 'exponential' ? 5 : 1);
}
