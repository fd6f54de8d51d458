// Answers "which should I use?" in a few sentences: which protocol is best where, and where two cross.
import { formatMs, formatNumber, listed } from '../../shared/util/format.ts';
import { type ChartPoint, type Slice, type Sweep, type SweepKey, slicesOf } from './sweep.ts';

export interface Findings {
  heading: string;
  sentences: string[];
}

interface Criterion {
  metric: 'messages' | 'wait';
  best: string;
  /** What the better of two protocols does. */
  better: string;
  format(value: number): string;
  mostCrossings: number;
}

const criteria: Criterion[] = [
  {
    metric: 'messages',
    best: 'Fewest messages per entry',
    better: 'sends fewer messages',
    format: formatNumber,
    mostCrossings: 3,
  },
  { metric: 'wait', best: 'Shortest mean wait', better: 'has the shorter wait', format: formatMs, mostCrossings: 1 },
];

/** Figures that differ by less than this share, or whose confidence intervals overlap, count as equal. */
const tolerance = 0.02;
/** A crossing is worth a sentence only if each of the two is somewhere better by this share. */
const clearLead = 0.1;
/** Among more protocols than this, a crossing is told only if one of the two is somewhere the best. */
const fewProtocols = 4;
const mostSlices = 4;
const mostNames = 11;

export function findingsOf({ axes, points }: Sweep): Findings[] {
  const slices = slicesOf(points, axes[0] ?? null);
  const findings = slices.slice(0, mostSlices).flatMap((slice) => {
    const sentences = sentencesOf(slice);
    return sentences.length === 0 ? [] : { heading: slice.heading, sentences };
  });
  if (slices.length <= mostSlices || findings.length === 0) return findings;
  const headings = slices.slice(mostSlices).map(({ heading }) => `(${heading})`);
  return [...findings, { heading: 'Not summed up here', sentences: [`${listed(headings, 4)}.`] }];
}

function sentencesOf(slice: Slice): string[] {
  const { points, across } = slice;
  // A protocol that broke for one seed is no candidate there, however cheap its other seeds were.
  const sound = { ...slice, points: points.filter(({ outcome, isFlawed }) => outcome === 'holds' && !isFlawed) };
  // A lock client has no count of messages, so it neither wins nor loses by them.
  const isContested = ({ metric }: Criterion): boolean => {
    const rivals = points.filter((point) => metric === 'wait' || point.messages !== null || point.outcome !== 'holds');
    return new Set(rivals.map(({ series }) => series)).size > 1;
  };
  const hasRivals = new Set(points.map(({ series }) => series)).size > 1;
  const leftOut = (reason: string, test: (point: ChartPoint) => boolean): string[] => {
    const names = [...new Set(points.filter(test).map(({ series }) => series))];
    return hasRivals && names.length > 0 ? [`Left out ${reason}: ${listed(names)}.`] : [];
  };
  return [
    ...criteria
      .filter(isContested)
      .flatMap((criterion) => [
        ...describeBest(sound, criterion),
        ...(across === null ? [] : describeCrossings(sound.points, across, criterion)),
      ]),
    ...describeOverload(slice),
    ...leftOut('wherever a run did not hold', ({ outcome, isFlawed }) => outcome !== 'holds' && !isFlawed),
    ...leftOut('as known to be flawed', ({ isFlawed }) => isFlawed),
  ];
}

/** The points at each value of the swept setting. */
function columnsOf({ points, across }: Slice): ChartPoint[][] {
  if (across === null) return [points];
  const values = [...new Set(points.map(({ settings }) => settings[across]))];
  return values.map((value) => points.filter(({ settings }) => settings[across] === value));
}

function isLower(a: ChartPoint, b: ChartPoint, { metric }: Criterion, share = tolerance): boolean {
  const gap = (b[metric] ?? 0) - (a[metric] ?? 0);
  return gap > share * (b[metric] ?? 0) && gap > a.margins[metric] + b.margins[metric];
}

function describeRange(across: SweepKey, first: ChartPoint, last: ChartPoint): string {
  const values = [...new Set([first.settings[across], last.settings[across]])].join(' to ');
  return across === 'nodes' || across === 'threads' ? `${values} ${across}` : `${across} ${values}`;
}

function describeBest(slice: Slice, criterion: Criterion): string[] {
  const { metric, best, format } = criterion;
  /** Each stretch lists, column by column, the points of the series that are best throughout it. */
  const stretches: ChartPoint[][][] = [];
  for (const column of columnsOf(slice)) {
    const measured = column
      .filter((point) => point[metric] !== null)
      .sort((a, b) => Number(a[metric]) - Number(b[metric]));
    const leaders = measured.filter((point) => !isLower(measured[0], point, criterion));
    if (leaders.length === 0) continue;
    const stretch = stretches.at(-1);
    const staying = leaders.filter(({ series }) => stretch?.at(-1)?.some((point) => point.series === series));
    if (stretch && staying.length > 0) stretch.push(staying);
    else stretches.push([leaders]);
  }
  const parts = stretches.map((stretch) => {
    const names = stretch[stretch.length - 1].map(({ series }) => series);
    const [first, last] = [stretch[0].find(({ series }) => series === names[0]), stretch.at(-1)?.[0]] as ChartPoint[];
    const figures = [...new Set([first, last].map((point) => format(Number(point[metric]))))].join(' to ');
    const where = slice.across === null ? '' : ` at ${describeRange(slice.across, first, last)}`;
    return `${listed(names, mostNames)}${where} (${figures})`;
  });
  return parts.length === 0 ? [] : [`${best}: ${parts.join('; ')}.`];
}

/** The crossings among the best protocols come first, since those decide a choice. */
function describeCrossings(points: ChartPoint[], across: SweepKey, criterion: Criterion): string[] {
  const { metric, better, mostCrossings } = criterion;
  const measured = points.filter((point) => point[metric] !== null);
  const lines = [...new Set(measured.map(({ series }) => series))].map((name) =>
    measured.filter(({ series }) => series === name),
  );
  const isEverBest = (line: ChartPoint[]): boolean =>
    line.some(
      (point) =>
        !measured.some(
          (other) => other.settings[across] === point.settings[across] && isLower(other, point, criterion),
        ),
    );
  const contenders = lines.filter((line) => lines.length <= fewProtocols || isEverBest(line));
  const crossings = lines.flatMap((line, index) =>
    lines.slice(index + 1).flatMap((other) => {
      if (!contenders.includes(line) && !contenders.includes(other)) return [];
      // Each pair has the lower point first.
      const pairs = line.flatMap((point) => {
        const twin = other.find(({ settings }) => settings[across] === point.settings[across]);
        if (twin === undefined) return [];
        return [
          [point, twin],
          [twin, point],
        ].filter(([a, b]) => isLower(a, b, criterion));
      });
      const clearLeaders = pairs.filter(([a, b]) => isLower(a, b, criterion, clearLead)).map(([a]) => a.series);
      if (new Set(clearLeaders).size < 2) return [];
      return pairs.slice(1).flatMap(([after], at) => {
        const [before] = pairs[at];
        return before.series === after.series
          ? []
          : { before, after, level: Number(before[metric]) + Number(after[metric]) };
      });
    }),
  );
  return crossings
    .sort((a, b) => a.level - b.level)
    .slice(0, mostCrossings)
    .map(({ before, after }) => {
      const [from, to] = [before, after].map((point) => describeRange(across, point, point));
      return `${before.series} and ${after.series} cross: the first ${better} at ${from}, and the second at ${to}.`;
    });
}

function describeOverload({ points, across }: Slice): string[] {
  const overloaded = points.filter(({ isOverloaded }) => isOverloaded);
  const names = [...new Set(overloaded.map(({ series }) => series))];
  const namesByPlace = new Map<string, string[]>();
  for (const name of names) {
    const own = overloaded.filter(({ series }) => series === name);
    const place = across === null ? '' : ` at ${describeRange(across, own[0], own[own.length - 1])}`;
    namesByPlace.set(place, [...(namesByPlace.get(place) ?? []), name]);
  }
  const all = new Set(points.map(({ series }) => series)).size;
  const parts = [...namesByPlace].map(
    ([place, those]) => (those.length === all && all > 2 ? 'all' : listed(those, mostNames)) + place,
  );
  return parts.length === 0 ? [] : [`Overloaded, with queues that keep growing: ${parts.join('; ')}.`];
}
