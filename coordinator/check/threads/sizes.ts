import { InputError, NoVerdictError } from '../../../shared/util/errors.ts';
import { settingsDocument } from '../../scenario/thread-settings.ts';
import { type SearchOptions, search, statesPerTrial } from '../search/search.ts';
import { buildModel, settingsToCheck } from './build-model.ts';
import type { ThreadModel } from './model.ts';

interface ThreadSize {
  threads: number;
  entries: number | 'forever';
}

/** One more thread multiplies the states by at least about this much. */
const growthPerThread = 20;

/** Finds by trial, from below, the most threads that fit in `states`: with the model's entries, or else with one. */
export async function largestThatFits(
  model: ThreadModel,
  states: number,
  { signal, memoryIsShort }: SearchOptions,
): Promise<ThreadSize | undefined> {
  const { settings } = model;
  const maxStates = Math.min(states, statesPerTrial);
  const given = settings.entries === Infinity ? 'forever' : settings.entries;
  for (const entries of new Set<ThreadSize['entries']>([given, 1])) {
    let fitting: ThreadSize | undefined;
    for (let threads = 2; threads <= settings.threads - (entries === given ? 1 : 0); threads++) {
      const smaller = modelAt(model, { threads, entries });
      if (smaller === undefined) continue;
      const { graph } = await search(smaller, { maxStates, signal, memoryIsShort });
      if (!graph.complete) break;
      fitting = { threads, entries };
      if (graph.size * growthPerThread > maxStates) break;
    }
    if (fitting !== undefined) return fitting;
  }
  return undefined;
}

/** Undefined if the algorithm does not work at that size. */
function modelAt({ algorithm, settings, options }: ThreadModel, size: ThreadSize): ThreadModel | undefined {
  try {
    return buildModel(
      algorithm,
      settingsToCheck(algorithm, { ...settingsDocument(algorithm, settings), ...size }),
      options,
    );
  } catch (error) {
    if (error instanceof InputError || error instanceof NoVerdictError) return undefined;
    throw error;
  }
}
