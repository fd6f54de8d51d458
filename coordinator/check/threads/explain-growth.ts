import { formatPlace } from '../../../node/memory/core/source.ts';
import { formatCount } from '../../../shared/util/format.ts';
import type { ThreadModel } from './model.ts';
import { UserCodeMachine } from './user-code-machine.ts';

/** Fewer values than this are no sign of growth. */
const manyValues = 12;

/** For a search of a user's code that was cut short: sentences on what seems to grow without end. */
export function explainGrowth(model: ThreadModel, threadsGrow: boolean): string[] {
  const { machine, settings } = model;
  if (!(machine instanceof UserCodeMachine)) return [];
  const word = fastestGrowingWord(model);
  const { variable, values, next } = machine.fastestGrowing();
  const taken = (count: number): string => `keeps changing: it has taken ${formatCount(count)} values so far.`;
  const causes = [
    word.values >= manyValues && `The word ${word.name} ${taken(word.values)}`,
    variable &&
      values >= manyValues &&
      `The variable ${variable.name} (${formatPlace(variable.declaredAt)}) ${taken(values)}`,
  ].filter((cause) => typeof cause === 'string');
  if (causes.length > 0) {
    const fewerEntries = settings.entries === Infinity ? ', or check a fixed number of entries, as in --entries 2' : '';
    return [...causes, `Give it a bound${fewerEntries}.`];
  }
  if (!threadsGrow || !next?.place) return [];
  return [`The loop or the recursion around ${formatPlace(next.place)} never comes back to an earlier state.`];
}

function fastestGrowingWord({ memories, machine }: ThreadModel): { name: string; values: number } {
  const seen = machine.cells.map(() => new Set<number>());
  const memory = new Int32Array(memories.width);
  for (let number = 0; number < memories.size; number++) {
    memories.read(number, memory);
    for (const [cell, values] of seen.entries()) values.add(memory[cell]);
  }
  const words = machine.cells.flatMap(({ name, hidden }, cell) => (hidden ? [] : { name, values: seen[cell].size }));
  return words.reduce((most, word) => (word.values > most.values ? word : most), { name: '', values: 0 });
}
