import type { TypedMessage } from '../../../shared/protocols/protocol.ts';
import type { MembershipOrder } from '../../../shared/recovery/membership.ts';
import { Interner } from '../interner.ts';
import { Snapshot } from './snapshot.ts';

/** A message on its way. One from the membership authority has `from` equal to the number of nodes. */
export interface Letter {
  from: number;
  to: number;
  content: TypedMessage | MembershipOrder;
  /** The word of a state that holds its link. */
  word: number;
}

/** What is on one link. */
export interface Queue {
  letters: number[];
  /** The letters that may arrive next, each followed by the queue that it leaves behind. */
  exits: number[] | undefined;
  appended: Map<number, number>;
}

export const emptyQueue = 0;

/** Numbers the messages and the contents of links, so that a link is one word and each change a look-up. */
export class Network {
  private readonly letterNumbers = new Interner<Letter>();
  private readonly queueNumbers = new Interner<Queue>();
  readonly letters: readonly Letter[] = this.letterNumbers.values;
  readonly queues: readonly Queue[] = this.queueNumbers.values;

  constructor(
    private readonly nodes: number,
    private readonly unordered: boolean,
    /** The word that holds the duplicates which have fallen out of their links' order. */
    private readonly strayWord: number,
  ) {
    this.queueOf([]);
  }

  /** A state has a word for each node, then those of the links between nodes, then those from the authority. */
  wordOf(from: number, to: number): number {
    const { nodes } = this;
    return from === nodes ? nodes * nodes + to : nodes + from * (nodes - 1) + (to > from ? to - 1 : to);
  }

  letterOf(from: number, to: number, content: Letter['content']): number {
    const word = this.wordOf(from, to);
    return this.letterNumbers.intern(`${word} ${new Snapshot(content).key}`, () => ({ from, to, content, word }));
  }

  /** The letter as a duplicate, which may trail its original by any number of messages. */
  copyOf(letter: number): number {
    if (this.mayOvertake(letter)) return letter;
    return this.letterNumbers.intern(`copy ${letter}`, () => ({ ...this.letters[letter], word: this.strayWord }));
  }

  withoutLettersTo(queue: number, node: number): number {
    return this.queueOf(this.queues[queue].letters.filter((letter) => this.letters[letter].to !== node));
  }

  append(queue: number, letter: number): number {
    const { letters, appended } = this.queues[queue];
    let longer = appended.get(letter);
    if (longer === undefined) {
      const all = [...letters, letter];
      longer = this.queueOf(this.mayOvertake(letter) ? all.sort((a, b) => a - b) : all);
      appended.set(letter, longer);
    }
    return longer;
  }

  exitsOf(number: number): number[] {
    const queue = this.queues[number];
    queue.exits ??= queue.letters.flatMap((letter, place, letters) => {
      const mayArrive = place === 0 || (this.mayOvertake(letter) && letter !== letters[place - 1]);
      return mayArrive ? [letter, this.queueOf(letters.toSpliced(place, 1))] : [];
    });
    return queue.exits;
  }

  mayOvertake(letter: number): boolean {
    const { from, word } = this.letters[letter];
    return word === this.strayWord || (this.unordered && from < this.nodes);
  }

  private queueOf(letters: number[]): number {
    return this.queueNumbers.intern(letters.join(), () => ({ letters, exits: undefined, appended: new Map() }));
  }
}
