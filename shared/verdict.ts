export const propertyNames = [
  'exclusion',
  'progress',
  'integrity',
  'independence',
  'eventualEntry',
  'invariant',
] as const;

export type PropertyName = (typeof propertyNames)[number];
export type Verdict = 'holds' | 'violated' | 'unknown';
export type Properties = Partial<Record<PropertyName, Verdict>>;
export type Expectations = Partial<Record<PropertyName, 'holds' | 'violated'>>;

export const exitStatus = { holds: 0, violated: 1, badInput: 2, noVerdict: 3 } as const;

/** A property that `expect` leaves out is expected to hold. */
export function exitStatusOf(properties: Properties, expect: Expectations = {}): 0 | 1 | 3 {
  const judged = propertyNames.filter((name) => properties[name] !== undefined);
  const missed = judged.filter((name) => properties[name] !== (expect[name] ?? 'holds'));
  if (missed.some((name) => properties[name] !== 'unknown')) return exitStatus.violated;
  const expectsViolation = Object.values(expect).includes('violated');
  // A violation may cut a run short, so what it leaves unjudged counts only if it was asked about.
  const unjudged = missed.filter((name) => !expectsViolation || expect[name] !== undefined);
  return unjudged.length > 0 ? exitStatus.noVerdict : exitStatus.holds;
}
