import { type Colour, seriesColour } from '../../figures/drawing.ts';

export function cssVariable(colour: Colour): string {
  return `var(--${colour})`;
}

export function cssColour(index: number): string {
  return cssVariable(seriesColour(index));
}
