export const propertyNames = [
  'exclusion',
  'progress',
  'integrity',
  'independence',
  'eventualEntry',
  'invariant',
  'tokenOrder',
] as const;

export type PropertyName = (typeof propertyNames)[number];
export type Verdict = 'holds' | 'violated' | 'unknown';
export type Properties = Partial<Record<PropertyName, Verdict>>;
export type Expectations = Partial<Record<PropertyName, 'holds' | 'violated'>>;

export const exitStatus = { holds: 0, violated: 1, badInput: 2, noVerdict: 3 } as const;

/** Without `expect`, every property must hold. With it, only those that it names count. */
export function exitStatusOf(properties: Properties, expect: Expectations = {}): 0 | 1 | 3 {
  const named = propertyNames.filter((name) => expect[name] !== undefined);
  const counted = named.length > 0 ? named : propertyNames.filter((name) => properties[name] !== undefined);
  const missed = counted.filter((name) => properties[name] !== (expect[name] ?? 'holds'));
  if (missed.some((name) => (properties[name] ?? 'unknown') !== 'unknown')) return exitStatus.violated;
  // What was cut short has shown nothing, unless it had already found the violation that it was meant to.
  const isCutShort = Object.values(properties).includes('unknown') && !Object.values(expect).includes('violated');
  return missed.length > 0 || isCutShort ? exitStatus.noVerdict : exitStatus.holds;
}
