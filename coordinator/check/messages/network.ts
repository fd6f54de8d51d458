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
  /** The ticks since it was sent. Without time, it stays 0. */
  age: number;
  /** Its number when it was sent. A duplicate or an older message has another, but the receiver cannot tell. */
  original: number;
}

/** What is on one link. */
export interface LinkQueue {
  messages: number[];
  /** The messages that may arrive next, each followed by the queue that it leaves behind. */
  exits: number[] | undefined;
  appended: Map<number, number>;
  /** The queue one tick later. */
  older: number | undefined;
  /** One bit for each node to which a message must be delivered before the next tick. */
  dueAt: number;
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
    /** The most ticks that a message takes. */
    private readonly maxAge = Number.POSITIVE_INFINITY,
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
    const create = (): InFlightMessage => ({ from, to, content, word, age: 0, original: this.messages.length });
    return this.messageNumbers.intern(`${word} ${new Snapshot(content).key}`, create);
  }

  /** The message as a duplicate, which may trail its original by any number of messages. */
  copyOf(message: number): number {
    if (this.mayOvertake(message)) return message;
    return this.variantOf({ ...this.messages[message], word: this.strayWord });
  }

  /** The message one tick later. One that waits for a paused node gets no older than the limit. */
  olderMessage(number: number): number {
    const message = this.messages[number];
    return message.age === this.maxAge ? number : this.variantOf({ ...message, age: message.age + 1 });
  }

  olderQueue(number: number): number {
    const queue = this.queues[number];
    queue.older ??= this.queueOf(this.inOrder(queue.messages.map((message) => this.olderMessage(message))));
    return queue.older;
  }

  withoutMessagesTo(queue: number, node: number): number {
    return this.queueOf(this.queues[queue].messages.filter((message) => this.messages[message].to !== node));
  }

  append(queue: number, message: number): number {
    const { messages, appended } = this.queues[queue];
    let longer = appended.get(message);
    if (longer === undefined) {
      longer = this.queueOf(this.inOrder([...messages, message]));
      appended.set(message, longer);
    }
    return longer;
  }

  exitsOf(number: number): number[] {
    const queue = this.queues[number];
    queue.exits ??= queue.messages.flatMap((message, place, messages) => {
      const mayArrive = place === 0 || (this.mayOvertake(message) && message !== messages[place - 1]);
      return mayArrive ? [message, this.queueOf(messages.toSpliced(place, 1))] : [];
    });
    return queue.exits;
  }

  mayOvertake(message: number): boolean {
    const { from, word } = this.messages[message];
    return word === this.strayWord || (this.unordered && from < this.nodes);
  }

  /** Where messages may overtake, their order means nothing, so one order stands for all. */
  private inOrder(messages: number[]): number[] {
    return messages.length > 1 && this.mayOvertake(messages[0]) ? messages.sort((a, b) => a - b) : messages;
  }

  private variantOf(message: InFlightMessage): number {
    return this.messageNumbers.intern(`#${message.original} ${message.word} ${message.age}`, () => message);
  }

  private queueOf(messages: number[]): number {
    return this.queueNumbers.intern(messages.join(), () => {
      const due = messages.map((message) => this.messages[message]).filter(({ age }) => age === this.maxAge);
      const dueAt = due.reduce((bits, { to }) => bits | (1 << to), 0);
      return { messages, exits: undefined, appended: new Map(), older: undefined, dueAt };
    });
  }
}
