// A counterexample between threads. Time runs down, each thread has a lane, and the variables stand beside each step.
import { counted } from '../../../shared/util/format.ts';
import type { ThreadsReport } from '../page-data.ts';
import {
  boxPath,
  circlePath,
  drawLegend,
  fitted,
  lineHeight,
  linePath,
  type Shape,
  textWidth,
  wrapped,
} from './drawing.ts';
import type { Figure } from './svg.ts';

const numberWidth = 46;
const widestWords = 260;
const widestValue = 150;
const textIndent = 26;
const padding = 9;

export function stepsFigure({
  name,
  scenario,
  threads,
  initial,
  steps,
  loopStart,
  explanation,
}: ThreadsReport): Figure {
  const placed = steps.map(({ place, ...step }) => {
    const where = place ? ` (${place.file.replace(/^.*[\\/]/s, '')}:${place.line})` : '';
    return { ...step, words: step.words + where };
  });
  const rows = [{ thread: -1, words: '', values: initial, inside: [] as number[] }, ...placed];
  const widest = (texts: string[], most: number): number =>
    Math.min(most, Math.max(...texts.map((text) => textWidth(text))));
  let edge = numberWidth;
  const column = (width: number): number => {
    edge += width;
    return edge - width;
  };
  const lanes = threads.map((name, lane) => {
    const words = placed.filter(({ thread }) => thread === lane).map((step) => step.words);
    return column(textIndent + 12 + widest([name, ...words], widestWords));
  });
  const variables = [...new Set(rows.flatMap(({ values }) => Object.keys(values)))]
    .filter((name) => steps.some(({ values }) => values[name] !== initial[name]))
    .map((name) => {
      const width = 18 + widest([name, ...rows.map(({ values }) => String(values[name] ?? ''))], widestValue);
      return { name, width, x: column(width) + width / 2 };
    });
  const width = Math.max(480, edge);

  const shapes: Shape[] = [
    ...threads.map(
      (text, lane): Shape => ({ text: fitted(text, widestWords), x: lanes[lane] + 4, y: 10, fill: 'ink', bold: true }),
    ),
    ...variables.map(
      ({ name, x }): Shape => ({ text: fitted(name, widestValue), x, y: 10, fill: 'muted', anchor: 'middle' }),
    ),
    { d: linePath(0, 22, width, 22), stroke: 'rule-strong' },
  ];
  let top = 23;
  for (const [number, { thread, words, values, inside }] of rows.entries()) {
    if (number - 1 === loopStart) {
      shapes.push(
        { d: linePath(0, top + 1, width, top + 1), stroke: 'bad', dashes: [6, 4] },
        { text: 'and then, again and again:', x: numberWidth, y: top + 13, fill: 'bad', bold: true },
      );
      top += lineHeight + padding;
    }
    const lines = wrapped(words, widestWords);
    const [y, height] = [top + (lineHeight + padding) / 2, lines.length * lineHeight + padding];
    shapes.push({
      text: number === 0 ? 'start' : String(number),
      x: numberWidth - 12,
      y,
      fill: 'muted',
      anchor: 'end',
    });
    for (const [lane, x] of lanes.entries()) {
      const reach = inside.includes(lane) ? 8 : 1;
      shapes.push({
        d: boxPath(x + 10 - reach, top, 2 * reach, height),
        fill: reach > 1 ? 'inside-bar' : 'rule-strong',
      });
      if (lane !== thread) continue;
      shapes.push(
        { d: circlePath(x + 10, y, 4.5), fill: 'ink', stroke: 'card', width: 1.5 },
        ...lines.map((text, line): Shape => ({ text, x: x + textIndent, y: y + line * lineHeight, fill: 'ink' })),
      );
    }
    for (const { name, x, width } of variables) {
      const isChanged = number > 0 && values[name] !== rows[number - 1].values[name];
      if (isChanged) shapes.push(changeBox(x - width / 2 + 3, y, width - 6));
      const text = fitted(String(values[name] ?? ''), widestValue);
      shapes.push({ text, x, y, fill: isChanged ? 'ink' : 'muted', anchor: 'middle' });
    }
    top += height;
  }
  const legendHeight = drawLegend(
    shapes,
    [
      { text: 'inside', sample: (x, y) => [{ d: boxPath(x + 8, y - 7, 16, 14), fill: 'inside-bar' }] },
      { text: 'changed by that step', sample: (x, y) => [changeBox(x, y, 24)] },
    ],
    top + 8,
    width,
  );
  const drawing = { label: 'The steps of each thread', width, height: top + 8 + legendHeight, shapes };
  const size = `${counted(threads.length, 'thread')}, ${counted(steps.length, 'step')}.`;
  return { title: name ?? scenario.algorithm, caption: [size, ...explanation].join(' '), panels: [{ drawing }] };
}

function changeBox(x: number, y: number, width: number): Shape {
  return { d: boxPath(x, y - 9, width, 18), fill: 'band', stroke: 'rule-strong' };
}
