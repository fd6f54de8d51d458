// The real membership authority inside the model. It hears of a crash, a restart or a report at once, and its
// orders travel on links of their own. Its polls are answered for the members, so it suspects no living node.
import { Authority } from '../../../shared/recovery/authority.ts';
import type { MembershipReport } from '../../../shared/recovery/membership.ts';
import { Interner } from '../interner.ts';
import type { Network } from './network.ts';

export type News = { node: number; event: 'died' | 'restarted' | MembershipReport };

interface Decision {
  authority: number;
  letters: number[];
}

/** Enough for a whole survey, which readmits a restarted node. */
const ticksPerNews = 8;

export class Membership {
  /** An authority's state is kept as a history that leads to it. The first is the empty one. */
  private readonly histories = new Interner<News[]>();
  private readonly decisions = new Map<string, Decision>();

  constructor(
    private readonly count: number,
    private readonly network: Network,
  ) {
    this.decide([]);
  }

  hear(authority: number, news: News): Decision {
    const key = `${authority} ${JSON.stringify(news)}`;
    const decision = this.decisions.get(key) ?? this.decide([...this.histories.values[authority], news]);
    this.decisions.set(key, decision);
    return decision;
  }

  private decide(history: News[]): Decision {
    const heard = Array.from({ length: this.count }, (_, node) => node);
    const polls: { node: number; survey: number }[] = [];
    let letters: number[] = [];
    const authority = new Authority(this.count, 0, {
      begin: () => {},
      order: (node, order) => {
        if (order.kind === 'poll') polls.push({ node, survey: order.survey });
        else letters.push(this.network.letterOf(this.count, node, order));
      },
    });
    for (const { node, event } of history) {
      letters = [];
      if (typeof event === 'string') authority[event](node);
      else authority.receive(node, event);
      for (let tick = 0; tick < ticksPerNews; tick++) {
        authority.tick();
        for (const { node, survey } of polls.splice(0)) {
          authority.receive(node, { kind: 'alive', suspectsPeer: false, survey, heard });
        }
      }
    }
    const key = JSON.stringify(authority, (_name, value) => (value instanceof Set ? [...value] : value));
    return { authority: this.histories.intern(key, () => history), letters };
  }
}
