// The real membership authority inside the model. It hears of a crash, a restart or a report at once, and its
// orders travel on links of their own.
import { Authority } from '../../../shared/recovery/authority.ts';
import type { MembershipReport } from '../../../shared/recovery/membership.ts';
import { answerPoll, hurry } from '../../director/hurried-authority.ts';
import { Interner } from '../interner.ts';
import type { Network } from './network.ts';

export type News = { node: number; event: 'died' | 'restarted' | MembershipReport };

interface Decision {
  authority: number;
  letters: number[];
}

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
    let letters: number[] = [];
    const authority: Authority = new Authority(this.count, 0, {
      begin: () => {},
      order: (node, order) => {
        if (order.kind === 'poll') answerPoll(authority, node, order.survey, this.count);
        else letters.push(this.network.letterOf(this.count, node, order));
      },
    });
    for (const { node, event } of history) {
      letters = [];
      if (typeof event === 'string') authority[event](node);
      else authority.receive(node, event);
      hurry(authority);
    }
    const key = JSON.stringify(authority, (_name, value) => (value instanceof Set ? [...value] : value));
    return { authority: this.histories.intern(key, () => history), letters };
  }
}
