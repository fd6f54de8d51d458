// The words that the locks of Dijkstra and Knuth have in common.
import { type Memory, othersThan, type Word } from '../../core/memory.ts';

export const [IDLE, WANTING] = [0, 1];
const CLAIMING = 2;

export function controlWords(memory: Memory, threads: number): Word[] {
  return memory.words('control', threads, { show: (value) => ['idle', 'wanting', 'claiming'][value] });
}

/** This alone gives exclusion: of two that claim, the later one sees the other. The turn only prevents livelock. */
export function claimsAlone(memory: Memory, control: Word[], me: number): boolean {
  control[me].store(CLAIMING);
  return othersThan(me, control.length).every((other) => memory.call(() => control[other].load() !== CLAIMING));
}
