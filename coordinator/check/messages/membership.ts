// The real membership service inside the model. It hears of a crash, a restart or a report at once, and its
// commands travel on links of their own.

import { answerPoll, fastForwardMembership } from '../../../shared/membership/fast-forward.ts';
import type { MembershipMessage } from '../../../shared/membership/membership-messages.ts';
import { MembershipService } from '../../../shared/membership/membership-service.ts';
import { Interner } from '../search/interner.ts';
import type { Network } from './network.ts';

export type News = { node: number; event: 'died' | 'restarted' | MembershipMessage };

interface Decision {
  state: number;
  messages: number[];
}

export class Membership {
  /** A state of the service is kept as a history that leads to it. The first is the empty one. */
  private readonly histories = new Interner<News[]>();
  private readonly decisions = new Map<string, Decision>();

  constructor(
    private readonly count: number,
    private readonly network: Network,
  ) {
    this.decide([]);
  }

  hear(state: number, news: News): Decision {
    const key = `${state} ${JSON.stringify(news)}`;
    const decision = this.decisions.get(key) ?? this.decide([...this.histories.values[state], news]);
    this.decisions.set(key, decision);
    return decision;
  }

  private decide(history: News[]): Decision {
    let messages: number[] = [];
    const service: MembershipService = new MembershipService(this.count, 0, {
      begin: () => {},
      send: (node, command) => {
        if (command.kind === 'poll') answerPoll(service, node, command.survey, this.count);
        else messages.push(this.network.numberOf(this.count, node, command));
      },
    });
    for (const { node, event } of history) {
      messages = [];
      if (typeof event === 'string') service[event](node);
      else service.receive(node, event);
      fastForwardMembership(service);
    }
    const key = JSON.stringify(service, (_name, value) => (value instanceof Set ? [...value] : value));
    return { state: this.histories.intern(key, () => history), messages };
  }
}
