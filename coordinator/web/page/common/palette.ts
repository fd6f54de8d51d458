const seriesColours = 6;

/** The name of a CSS variable. */
export function seriesColour(index: number): string {
  return index < 0 ? '--faint' : `--series-${index % seriesColours}`;
}

export function cssColour(index: number): string {
  return `var(${seriesColour(index)})`;
}
