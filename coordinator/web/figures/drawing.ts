// A picture as a list of paths and texts. The page shows such a list, and `export` writes it as an SVG file.

/** The page takes each of these from the CSS variable of the same name, so that it follows the theme. */
export type Colour =
  | 'page'
  | 'card'
  | 'ink'
  | 'muted'
  | 'faint'
  | 'rule'
  | 'rule-strong'
  | 'bad'
  | 'warn'
  | 'band'
  | 'star'
  | `${'inside' | 'waiting' | 'evicted' | 'dead'}-bar`
  | `series-${number}`;

export interface PathShape {
  /** SVG path data. */
  d: string;
  fill?: Colour;
  stroke?: Colour;
  width?: number;
  dashes?: readonly number[];
  opacity?: number;
  /** Becomes the element's class, by which an editor or a script can select it. */
  role?: string;
  /** Shown when the pointer rests on the shape. */
  tip?: string;
}

export interface TextShape {
  text: string;
  x: number;
  /** The middle of the line of text. */
  y: number;
  fill: Colour;
  anchor?: 'start' | 'middle' | 'end';
  size?: number;
  bold?: boolean;
  /** The text is turned about its place by this angle, clockwise and in radians. */
  angle?: number;
  opacity?: number;
}

export type Shape = PathShape | TextShape;

export interface Drawing {
  /** Says what the picture shows, to a reader who cannot see it. */
  label: string;
  width: number;
  height: number;
  shapes: Shape[];
}

export const fontFamily = 'Helvetica, Arial, sans-serif';
export const fontSize = 12;
export const lineHeight = 15;

const seriesColours = 6;
const dashPatterns = [[], [7, 3], [2, 2.5], [8, 2.5, 2, 2.5], [13, 4], [4, 4], [8, 2, 2, 2, 2, 2]];

/** The index -1 stands for recovery's overhead. */
export function seriesColour(index: number): Colour {
  return index < 0 ? 'faint' : `series-${index % seriesColours}`;
}

/** Lines differ in their dashes as well as their colour, so that they stay apart in black and white. */
export function seriesDashes(index: number): readonly number[] {
  return index < 0 ? [] : dashPatterns[index % dashPatterns.length];
}

/** A coordinate, rounded to keep files small. */
export function px(value: number): number {
  return Math.round(value * 10) / 10;
}

export function linePath(x1: number, y1: number, x2: number, y2: number): string {
  return `M${px(x1)} ${px(y1)}L${px(x2)} ${px(y2)}`;
}

export function boxPath(x: number, y: number, width: number, height: number): string {
  return `M${px(x)} ${px(y)}h${px(width)}v${px(height)}h${-px(width)}z`;
}

export function circlePath(x: number, y: number, radius: number): string {
  const arc = `a${radius} ${radius} 0 1 0 `;
  return `M${px(x - radius)} ${px(y)}${arc}${2 * radius} 0${arc}${-2 * radius} 0z`;
}

/** A polygon with one corner at the top, before it is turned. The corners take the radii in turn. */
export function polygonPath(x: number, y: number, corners: number, radii: number[], turns = 0): string {
  const points = Array.from({ length: corners }, (_, corner) => {
    const [angle, radius] = [2 * Math.PI * (corner / corners + turns), radii[corner % radii.length]];
    return `${px(x + radius * Math.sin(angle))} ${px(y - radius * Math.cos(angle))}`;
  });
  return `M${points.join('L')}z`;
}

/** The reader's font is not known, so this estimates the width in a wide one. */
export function textWidth(text: string, size: number = fontSize): number {
  let ems = 0;
  for (const character of text) {
    if (/[ .,:;'|!()[\]fijlrt-]/.test(character)) ems += 0.35;
    else ems += /[mwMW@%…]/.test(character) || character >= '\u2e80' ? 1 : /[A-Z=+−≈]/.test(character) ? 0.76 : 0.63;
  }
  return ems * size;
}

/** Cuts the text to that width, and ends it with an ellipsis if anything is missing. */
export function fitted(text: string, width: number): string {
  if (textWidth(text) <= width) return text;
  let kept = '';
  for (const character of text) {
    if (textWidth(`${kept}${character}…`) > width) break;
    kept += character;
  }
  return `${kept}…`;
}

/** Breaks the text into lines at its spaces. */
export function wrapped(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(/\s+/)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && textWidth(longer) <= width) lines[lines.length - 1] = longer;
    else lines.push(fitted(word, width));
  }
  return lines;
}

export interface LegendEntry {
  text: string;
  /** Draws a sample, 24 pixels wide, from that point to the right. */
  sample(x: number, y: number): Shape[];
}

/** Lays the entries out in centred rows from `top` down, and gives the height that they take. */
export function drawLegend(shapes: Shape[], entries: LegendEntry[], top: number, width: number): number {
  const [sampleRoom, gap, rowHeight] = [29, 14, 19];
  const rows: { items: [LegendEntry, number][]; width: number }[] = [];
  for (const { text, sample } of entries) {
    const entry = { text: fitted(text, Math.min(320, width - sampleRoom - gap)), sample };
    const needed = sampleRoom + textWidth(entry.text) + gap;
    if (rows.length === 0 || rows[rows.length - 1].width + needed > width) rows.push({ items: [], width: 0 });
    const row = rows[rows.length - 1];
    row.items.push([entry, row.width]);
    row.width += needed;
  }
  for (const [index, row] of rows.entries()) {
    const y = top + (index + 0.5) * rowHeight;
    for (const [{ text, sample }, offset] of row.items) {
      const x = (width - row.width + gap) / 2 + offset;
      shapes.push(...sample(x, y), { text, x: x + sampleRoom, y, fill: 'muted' });
    }
  }
  return rows.length * rowHeight;
}
