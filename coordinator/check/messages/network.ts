import type { MembershipCommand } from '../../../shared/membership/membership-messages.ts';
import type { TypedMessage } from '../../../shared/protocols/protocol.ts';
import { Interner } from '../search/interner.ts';
import { Snapshot } from './snapshot.ts';

/** A message on its way. One from the membership service has `from` equal to the number of nodes. */
export interface InFlightMessage {
  from: number;
  to: number;
  content: TypedMessage | MembershipCommand;
  /** The word of a state that holds its link. */
  word: number;
}

/** What is on one link. */
export interface LinkQueue {
  messages: number[];
  /** The messages that may arrive next, each followed by the queue that it leaves behind. */
  exits: number[] | undefined;
  appended: Map<number, number>;
}

export const emptyQueue = 0;

/** Numbers the messages and the contents of links, so that a link is one word and each change a look-up. */
export class Network {
  private readonly messageNumbers = new Interner<InFlightMessage>();
  private readonly queueNumbers = new Interner<LinkQueue>();
  readonly messages: readonly InFlightMessage[] = this.messageNumbers.values;
  readonly queues: readonly LinkQueue[] = this.queueNumbers.values;

  constructor(
    private readonly nodes: number,
    private readonly unordered: boolean,
    /** The word that holds the duplicates which have fallen out of their links' order. */
    private readonly strayWord: number,
  ) {
    this.queueOf([]);
  }

  /** A state has a word for each node, then those of the links between nodes, then those from the membership service. */
  wordOf(from: number, to: number): number {
    const { nodes } = this;
    return from === nodes ? nodes * nodes + to : nodes + from * (nodes - 1) + (to > from ? to - 1 : to);
  }

  numberOf(from: number, to: number, content: InFlightMessage['content']): number {
    const word = this.wordOf(from, to);
    return this.messageNumbers.intern(`${word} ${new Snapshot(content).key}`, () => ({ from, to, content, word }));
  }

  /** The letter as a duplicate, which may trail its original by any number of messages. */
  copyOf(letter: number): number {
    if (this.mayOvertake(letter)) return letter;
    return this.messageNumbers.intern(`copy ${letter}`, () => ({ ...this.messages[letter], word: this.strayWord }));
  }

  withoutMessagesTo(queue: number, node: number): number {
    return this.queueOf(this.queues[queue].messages.filter((letter) => this.messages[letter].to !== node));
  }

  append(queue: number, letter: number): number {
    const { messages, appended } = this.queues[queue];
    let longer = appended.get(letter);
    if (longer === undefined) {
      const all = [...messages, letter];
      longer = this.queueOf(this.mayOvertake(letter) ? all.sort((a, b) => a - b) : all);
      appended.set(letter, longer);
    }
    return longer;
  }

  exitsOf(number: number): number[] {
    const queue = this.queues[number];
    queue.exits ??= queue.messages.flatMap((letter, place, messages) => {
      const mayArrive = place === 0 || (this.mayOvertake(letter) && letter !== messages[place - 1]);
      return mayArrive ? [letter, this.queueOf(messages.toSpliced(place, 1))] : [];
    });
    return queue.exits;
  }

  mayOvertake(letter: number): boolean {
    const { from, word } = this.messages[letter];
    return word === this.strayWord || (this.unordered && from < this.nodes);
  }

  private queueOf(messages: number[]): number {
    return this.queueNumbers.intern(messages.join(), () => ({ messages, exits: undefined, appended: new Map() }));
  }
}
