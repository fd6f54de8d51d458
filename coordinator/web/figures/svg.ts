// Writes drawings as an SVG file. It uses only paths and plain text, which every editor and slide program can read.
import { printable } from '../../../shared/util/format.ts';
import {
  boxPath,
  type Colour,
  type Drawing,
  fontFamily,
  fontSize,
  lineHeight,
  px,
  type Shape,
  wrapped,
} from './drawing.ts';

/** What one file holds: a heading, the settings that it was measured with, and drawings one below the other. */
export interface Figure {
  title: string;
  caption: string;
  panels: { heading?: string; drawing: Drawing }[];
}

type Attributes = Record<string, string | number | undefined>;

/** These are darker than the page's colours, so that every line still shows when printed in grey. */
const printColours: Record<Colour, string> = {
  page: '#f1f2f5',
  card: '#ffffff',
  ink: '#111111',
  muted: '#444b57',
  faint: '#8d95a3',
  rule: '#e3e6eb',
  'rule-strong': '#aab1bd',
  bad: '#b83c00',
  warn: '#6b4a00',
  band: '#fbf1da',
  star: '#f0e442',
  'inside-bar': '#00694a',
  'waiting-bar': '#bcc6d6',
  'evicted-bar': '#fde7db',
  'dead-bar': '#d5d8de',
  'series-0': '#0067a3',
  'series-1': '#b86e00',
  'series-2': '#ad4a83',
  'series-3': '#2b8fcb',
  'series-4': '#22262e',
  'series-5': '#008561',
};

const margin = 12;
const titleSize = 15;

/** The attributes of the shape's `path` or `text` element. */
export function attributesOf(shape: Shape, paint: (colour: Colour) => string): Attributes {
  const { fill, opacity } = shape;
  if ('text' in shape) {
    const { x, y, anchor, size, bold, angle } = shape;
    return {
      x: px(x),
      y: px(y + 0.35 * (size ?? fontSize)),
      fill: paint(shape.fill),
      'text-anchor': anchor,
      'font-size': size,
      transform: angle ? `rotate(${px((angle * 180) / Math.PI)} ${px(x)} ${px(y)})` : undefined,
      'font-weight': bold ? 'bold' : undefined,
      opacity,
    };
  }
  return {
    class: shape.role,
    d: shape.d,
    fill: fill ? paint(fill) : 'none',
    stroke: shape.stroke && paint(shape.stroke),
    'stroke-width': shape.width,
    'stroke-dasharray': shape.dashes?.join(' ') || undefined,
    opacity,
  };
}

export function toSvg({ title, caption, panels }: Figure): string {
  const inner = Math.max(...panels.map(({ drawing }) => drawing.width));
  const body: string[] = [];
  let top = margin;
  const write = (text: string, size: number, bold: boolean): void => {
    // Bold and larger letters are wider than those that `wrapped` assumes.
    for (const line of wrapped(text, (inner * fontSize) / size / (bold ? 1.15 : 1))) {
      const height = (lineHeight * size) / fontSize + 2;
      body.push(elementOf({ text: line, x: margin, y: top + height / 2, fill: bold ? 'ink' : 'muted', size, bold }));
      top += height;
    }
  };
  write(title, titleSize, true);
  write(caption, fontSize, false);
  for (const { heading, drawing } of panels) {
    top += 8;
    if (heading) write(heading, fontSize, true);
    body.push(`<g transform="translate(${margin} ${px(top)})">`, drawing.shapes.map(elementOf).join('\n'), '</g>');
    top += drawing.height;
  }
  const [width, height] = [Math.ceil(inner + 2 * margin), Math.ceil(top + margin)];
  const root = {
    xmlns: 'http://www.w3.org/2000/svg',
    width,
    height,
    viewBox: `0 0 ${width} ${height}`,
    'font-family': fontFamily,
    'font-size': fontSize,
    role: 'img',
  };
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<svg${formatAttributes(root)}>`,
    `<title>${escaped(title)}</title>`,
    elementOf({ d: boxPath(0, 0, width, height), fill: 'card' }),
    ...body,
    '</svg>\n',
  ].join('\n');
}

function elementOf(shape: Shape): string {
  const attributes = formatAttributes(attributesOf(shape, (colour) => printColours[colour]));
  if ('text' in shape) return `<text${attributes}>${escaped(shape.text)}</text>`;
  return shape.tip ? `<path${attributes}><title>${escaped(shape.tip)}</title></path>` : `<path${attributes}/>`;
}

function formatAttributes(attributes: Attributes): string {
  return Object.entries(attributes)
    .map(([name, value]) => (value === undefined ? '' : ` ${name}="${escaped(String(value))}"`))
    .join('');
}

/** XML allows no control character, lone surrogate or non-character, even as a reference. */
function escaped(text: string): string {
  return printable(text)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
