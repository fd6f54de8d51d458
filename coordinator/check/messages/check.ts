// The check of a protocol: it chooses the searches to make, and reports what they showed and what they left out.

import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { InputError } from '../../../shared/util/errors.ts';
import { counted, listed } from '../../../shared/util/format.ts';
import { propertyNames } from '../../../shared/verdict.ts';
import type { CheckOptions, CheckReport } from '../check-result.ts';
import { describeBounds, noFaults, type ProtocolBounds } from './bounds.ts';
import { type FindableBound, type FoundBound, findBound } from './find-bound.ts';
import { isUnsafe, judgeSearch, type ProtocolSearchOptions } from './judge-search.ts';
import { livenessProperties } from './liveness.ts';
import {
  type GivenSize,
  type JudgeAt,
  judgeLargestFirst,
  judgeSmallestFirst,
  largestThatFits,
  type SizedJudgement,
  timedSizes,
} from './sizes.ts';
import { type GivenTimeBounds, TimedSearch } from './timed-search.ts';

export interface ProtocolCheckOptions
  extends CheckOptions,
    GivenSize,
    Pick<ProtocolSearchOptions, 'source'>,
    Partial<Pick<ProtocolBounds, 'links' | 'faults' | 'recovery' | 'params'>> {
  /** `maxDelayMs` turns time on. So does `find`. */
  time?: Partial<GivenTimeBounds>;
  find?: FindableBound;
}

export async function checkProtocol(
  protocol: LoadedProtocol,
  options: ProtocolCheckOptions = {},
): Promise<CheckReport> {
  const { links = 'fifo', faults = noFaults, recovery = 'none', fairness = 'weak', params, find, time = {} } = options;
  const timedSearch = new TimedSearch(protocol);
  const judgeWith =
    (time: GivenTimeBounds | undefined, more: Partial<ProtocolSearchOptions> = {}): JudgeAt =>
    (size, defaultStates = options.defaultStates) => {
      const bounds = { ...size, links, faults, recovery, fairness, params };
      const limited = { ...options, ...more, defaultStates };
      return time ? timedSearch.judge(bounds, time, limited) : judgeSearch(protocol, bounds, limited);
    };

  if (find !== undefined) {
    const found = await findBound(find, time, timedSearch, (time, quick) =>
      quick ? judgeWith(time)(timedSizes(options)[0]) : judgeSmallestFirst(options, judgeWith(time)),
    );
    return reportOf(protocol, found.judgement, found);
  }
  const { maxDelayMs } = time;
  if (maxDelayMs === undefined && protocol.timed) {
    const example = 'such as --max-delay 10ms --max-hold 20ms, and perhaps --max-pause and --max-drift';
    throw new InputError(
      `${protocol.name} rests on clocks, so it can only be checked within bounds on time. Add them, ${example}`,
    );
  }
  const given = maxDelayMs === undefined ? undefined : { ...time, maxDelayMs };
  const judgement = await (given ? judgeSmallestFirst : judgeLargestFirst)(options, judgeWith(given));
  if (options.suggestsSize && (judgement.end === 'max-states' || judgement.end === 'memory') && !isUnsafe(judgement)) {
    const judgeAt = judgeWith(given, { maxStates: undefined, onProgress: undefined });
    const size = await largestThatFits(judgement.bounds, judgement.states, judgeAt);
    const { explanation } = judgement;
    if (size) explanation.push(`A size that fits: --nodes ${size.nodes} --entries ${size.entries}.`);
    else if (given)
      explanation.push('Time multiplies the states. Try bounds and params that are fewer ticks long, or --max-time.');
  }
  return reportOf(protocol, judgement);
}

function reportOf(protocol: LoadedProtocol, judgement: SizedJudgement, found?: FoundBound): CheckReport {
  const { bounds, states, explanation, failure, counterexamples, overtaking, sizeNote, whyUnjudged } = judgement;
  const judged = propertyNames.filter((name) => judgement.properties[name] !== undefined);
  const properties = Object.fromEntries(judged.map((name) => [name, judgement.properties[name]]));
  const isClean = Object.values(properties).every((verdict) => verdict === 'holds');
  const notTried = isClean ? notTriedIn(bounds) : [];
  const figure = overtaking === Number.POSITIVE_INFINITY ? 'unbounded' : overtaking;
  const unjudged = livenessProperties.filter((name) => !judged.includes(name));
  const notes = [
    found?.sentence,
    sizeNote,
    whyUnjudged && `Not judged, because ${whyUnjudged}: ${listed(unjudged)}.`,
    figure !== undefined && `Worst overtaking: ${figure}`,
    isClean &&
      properties.eventualEntry === 'holds' &&
      bounds.entries !== 'forever' &&
      `Limited entries cannot show starvation, because the others stop asking after ${counted(bounds.entries, 'entry', 'entries')}.`,
    notTried.length > 0 && `Not tried: ${notTried.join(', ')}.`,
  ].filter((note) => typeof note === 'string');
  return {
    name: protocol.name,
    bounds: describeBounds(protocol, bounds),
    properties,
    states,
    explanation,
    failure,
    counterexamples,
    warnings: [...(protocol.warnings ?? [])],
    findings: { lines: notes, json: { found: found?.found, overtaking: figure, notTried, notes } },
  };
}

function notTriedIn({ entries, links, faults, time }: ProtocolBounds): string[] {
  const kinds = Object.entries(faults).flatMap(([kind, budget]) => (budget === 0 ? [`${kind}:1`] : []));
  return [
    entries !== 'forever' && '--entries forever',
    links === 'fifo' && '--links unordered',
    kinds.length > 0 && `--faults ${kinds.join(',')}`,
    time && !time.maxPauseMs && '--max-pause',
    time && !time.maxDrift && '--max-drift',
  ].filter((flag) => typeof flag === 'string');
}
