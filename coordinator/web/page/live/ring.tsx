// The cluster as it is now: nodes on a circle, their tokens, the messages between them, and the links that are cut.
import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { coversLink, seversLinks } from '../../../../shared/faults/fault.ts';
import { parseFault } from '../../../../shared/faults/grammar.ts';
import { nodeName } from '../../../../shared/util/format.ts';
import type { LiveState } from '../../../live/live-state.ts';
import { type Arrow, progressOf } from '../../figures/timeline.ts';
import { cssColour } from '../common/palette.ts';

interface Props {
  state: LiveState;
  arrows: Arrow[];
  /** Given for a lock client, whose nodes are linked only to these. */
  servers?: string[];
  types: string[];
  nowUs: number;
  usualUs: number;
  chosen: number;
  onChoose(node: number): void;
}

type Point = [x: number, y: number];

const half = 160;
const mostMessages = 300;
const mostLinkedNodes = 16;
const serverPitch = 26;
const lostShownUs = 900_000;
const states = ['idle', 'waiting', 'inside', 'paused', 'dead'];

class Circle {
  readonly nodeRadius: number;
  readonly centre: Point;
  private readonly radius: number;

  /** A single node stands in the centre, unless servers do. */
  constructor(
    readonly count: number,
    hasServers: boolean,
  ) {
    this.nodeRadius = Math.min(30, (0.82 * half * Math.sin(Math.PI / Math.max(2, count))) / (1 + Math.PI / count));
    this.radius = count === 1 && !hasServers ? 0 : half - this.nodeRadius - 8;
    // A triangle would otherwise sit in the upper part of the picture.
    this.centre = [0, count === 3 ? this.radius / 4 : 0];
  }

  /** Gives a node's place. `inset` moves that place towards the centre. */
  at(node: number, inset = 0): Point {
    const angle = (2 * Math.PI * node) / this.count - (this.count === 2 ? Math.PI / 2 : 0);
    return [(this.radius - inset) * Math.sin(angle), this.centre[1] - (this.radius - inset) * Math.cos(angle)];
  }

  /** Gives the point at `share` of the way between the edges of two nodes, moved `aside` pixels to the right. */
  between(from: number, to: number, share: number, aside: number): Point {
    const [[x1, y1], [x2, y2]] = [this.at(from), this.at(to)];
    const length = Math.hypot(x2 - x1, y2 - y1);
    const [dx, dy] = [(x2 - x1) / length, (y2 - y1) / length];
    const along = this.nodeRadius + share * (length - 2 * this.nodeRadius);
    return [x1 + dx * along - dy * aside, y1 + dy * along + dx * aside];
  }
}

export function Ring({ state, arrows, servers, types, nowUs, usualUs, chosen, onChoose }: Props): JSX.Element {
  const circle = new Circle(state.nodes.length, Boolean(servers?.length));
  const faults = state.faults.flatMap(({ active, text }) => (active ? text : []));
  const meshLinks = useMemo(() => !servers && linksOf(circle, faults), [circle.count, faults.join()]);
  const links = servers ? serversOf(circle, servers, faults, state.result.cuts) : meshLinks;
  const isOnItsWay = ({ start, end, fate }: Arrow): boolean =>
    start.us <= nowUs && (end === null || nowUs < end.us + (fate === 'lost' ? 0.6 * usualUs + lostShownUs : 0));
  const radius = circle.nodeRadius;
  const isRoomy = radius >= 26;

  const message = (arrow: Arrow): JSX.Element => {
    const { node, to, type, overhead } = arrow.message;
    const share = progressOf(arrow, nowUs, usualUs);
    // Each type travels on its own side of the link, so that two messages which travel together are both seen.
    const aside = overhead ? 0 : (types.indexOf(type) % 2 === 0 ? -1 : 1) * (isRoomy ? 7 : 4);
    const [x, y] = circle.between(node, to, share, aside);
    if (arrow.fate === 'lost' && share >= 0.6) return <path class="lost" d={`M${x - 5} ${y - 5}l10 10m0 -10l-10 10`} />;
    const size = overhead ? 2.5 : state.tokens.includes(type) ? 8 : isRoomy ? 6 : 4;
    return (
      <circle class="message" cx={x} cy={y} r={size} style={{ fill: cssColour(overhead ? -1 : types.indexOf(type)) }} />
    );
  };

  const token = (id: number, name: string, index: number): JSX.Element => {
    const text = shortened(name);
    const width = 7 * text.length + 20;
    const isAside = Math.abs(circle.at(id)[0]) > half / 2;
    const [x, y] = circle.at(id, radius + 6 + (isAside ? width / 2 : 12));
    return (
      <g key={`${id} ${name}`} class="token" transform={`translate(${x} ${y + index * (y > 0 ? -20 : 20)})`}>
        <rect x={-width / 2} y={-9} width={width} height={18} rx={9} />
        <circle cx={9 - width / 2} r={5} style={{ fill: cssColour(types.indexOf(name)) }} />
        <text x={5}>{text}</text>
      </g>
    );
  };

  return (
    <>
      <div class="ring">
        <svg viewBox={`${-half} ${-half} ${2 * half} ${2 * half}`} aria-hidden="true">
          {links}
          <g>{arrows.filter(isOnItsWay).slice(-mostMessages).map(message)}</g>
          {state.nodes.flatMap(({ tokens }, id) => tokens.slice(0, 3).map((name, index) => token(id, name, index)))}
        </svg>
        {state.nodes.map((node, id) => {
          const [left, top] = circle.at(id).map((offset) => `${50 + (50 * offset) / half}%`);
          const label = [nodeName(id), node.state, ...node.tokens.map((name) => `holds ${name}`)].join(', ');
          const style = { left, top, width: `${(100 * radius) / half}%`, fontSize: `${Math.min(17, 0.62 * radius)}px` };
          return (
            <button
              key={id}
              type="button"
              class={`node ${node.state}`}
              style={style}
              title={label}
              aria-label={label}
              aria-current={id === chosen}
              onClick={() => onChoose(id)}
            >
              {radius >= 10 && nodeName(id)}
              {isRoomy && <small>{node.state}</small>}
            </button>
          );
        })}
      </div>
      <ul class="legend">
        {[...states, ...(state.nodes.some((node) => node.state === 'evicted') ? ['evicted'] : [])].map((name) => (
          <li key={name}>
            <span class={`dot ${name}`} />
            {name}
          </li>
        ))}
        {faults.map(parseFault).some(seversLinks) && (
          <li>
            <span class="key severed" />
            cut link
          </li>
        )}
      </ul>
    </>
  );
}

/** Each half of a link stands for the direction that ends there, so a one-way cut shows as one. */
function linksOf(circle: Circle, faultTexts: string[]): JSX.Element {
  const severing = faultTexts.map(parseFault).filter(seversLinks);
  const paths = { link: '', cut: '' };
  for (let from = 0; from < circle.count; from++) {
    for (let to = 0; to < circle.count; to++) {
      const isCut = severing.some((fault) => coversLink(fault, from, to));
      if (from === to || (!isCut && circle.count > mostLinkedNodes)) continue;
      paths[isCut ? 'cut' : 'link'] += `M${circle.between(from, to, 1, 0)}L${circle.between(from, to, 0.5, 0)}`;
    }
  }
  return drawLinks(circle, paths);
}

function drawLinks(circle: Circle, paths: { link: string; cut: string }): JSX.Element {
  return (
    <g class={circle.count > 8 ? 'crowded' : undefined}>
      <path class="cut" d={paths.cut} />
      <path class={paths.cut === '' ? 'link' : 'link spared'} d={paths.link} />
    </g>
  );
}

/** The servers stand in a column in the middle, each with a link to every node. */
function serversOf(
  circle: Circle,
  servers: string[],
  faultTexts: string[],
  cuts: LiveState['result']['cuts'],
): JSX.Element {
  const faults = faultTexts.map(parseFault);
  const severing = faults.filter(seversLinks);
  const [, middle] = circle.centre;
  const yOf = (index: number): number => middle + (index - (servers.length - 1) / 2) * serverPitch;
  const paths = { link: '', cut: '' };
  for (const [index, server] of servers.entries()) {
    for (let node = 0; node < circle.count; node++) {
      const isCut =
        cuts.some(({ from, to }) => from === nodeName(node) && to === server) ||
        severing.some((fault) => coversLink(fault, node, server) || coversLink(fault, server, node));
      paths[isCut ? 'cut' : 'link'] += `M${circle.at(node)}L0,${yOf(index)}`;
    }
  }
  const box = (name: string, index: number): JSX.Element => {
    const has = (kind: string): boolean => faults.some((fault) => fault.kind === kind && fault.node === name);
    const state = has('crash') ? 'dead' : has('pause') ? 'paused' : '';
    const text = `${shortened(name)} ${state}`.trim();
    const width = 7 * text.length + 16;
    return (
      <g key={name} class={`server ${state}`} transform={`translate(0 ${yOf(index)})`}>
        <rect x={-width / 2} y={-11} width={width} height={22} rx={3} />
        <text>{text}</text>
      </g>
    );
  };
  return (
    <>
      {drawLinks(circle, paths)}
      {servers.map(box)}
    </>
  );
}

function shortened(name: string): string {
  return name.length > 8 ? `${name.slice(0, 7)}…` : name;
}
