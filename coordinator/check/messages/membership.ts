// The real membership service inside the model. It hears of a crash, a restart or a report at once, and its
// orders travel on links of their own.

import { answerPoll, fastForwardMembership } from '../../../shared/membership/fast-forward.ts';
import type { MembershipMessage } from '../../../shared/membership/membership-messages.ts';
import { MembershipService } from '../../../shared/membership/membership-service.ts';
import { Interner } from '../search/interner.ts';
import type { Network } from './network.ts';

export type News = { node: number; event: 'died' | 'restarted' | MembershipMessage };

interface Decision {
  authority: number;
  messages: number[];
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
    let messages: number[] = [];
    const authority: MembershipService = new MembershipService(this.count, 0, {
      begin: () => {},
      send: (node, order) => {
        if (order.kind === 'poll') answerPoll(authority, node, order.survey, this.count);
        else messages.push(this.network.numberOf(this.count, node, order));
      },
    });
    for (const { node, event } of history) {
      messages = [];
      if (typeof event === 'string') authority[event](node);
      else authority.receive(node, event);
      fastForwardMembership(authority);
    }
    const key = JSON.stringify(authority, (_name, value) => (value instanceof Set ? [...value] : value));
    return { authority: this.histories.intern(key, () => history), messages };
  }
}
