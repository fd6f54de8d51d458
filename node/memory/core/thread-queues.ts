import type { Memory, Word } from './memory.ts';

/** The word that holds a queue's first thread. */
export type ThreadQueue = Word;

const NOBODY = -1;

/** Queues of threads as linked lists. A thread is in at most one at a time, and the caller provides the exclusion. */
export class ThreadQueues {
  private readonly next: Word[];
  private readonly priority: Word[];

  constructor(
    private readonly memory: Memory,
    threads: number,
    private readonly prefix = '',
  ) {
    this.next = memory.words(`${prefix}queues.next`, threads, { initial: NOBODY, packed: true, hidden: true });
    this.priority = memory.words(`${prefix}queues.priority`, threads, { packed: true, hidden: true });
  }

  create(name: string): ThreadQueue {
    return this.memory.word(`${this.prefix}queue.${name}`, { initial: NOBODY, hidden: true });
  }

  /** Behind every thread whose priority is the same or lower. */
  insert(queue: ThreadQueue, thread: number, priority = 0): void {
    const link = this.linkTo(queue, (other) => this.priority[other].load() > priority);
    this.priority[thread].store(priority);
    this.next[thread].store(link.exchange(thread));
  }

  pushFront(queue: ThreadQueue, thread: number): void {
    this.next[thread].store(queue.exchange(thread));
  }

  shift(queue: ThreadQueue): number | undefined {
    const first = queue.load();
    if (first === NOBODY) return undefined;
    this.remove(queue, first);
    return first;
  }

  remove(queue: ThreadQueue, thread: number): void {
    const link = this.linkTo(queue, (other) => other === thread);
    if (link.load() === NOBODY) return;
    link.store(this.next[thread].exchange(NOBODY));
    this.priority[thread].store(0);
  }

  /** Moves all of one queue to the front of another. */
  moveAll(from: ThreadQueue, to: ThreadQueue): void {
    this.linkTo(from, () => false).store(to.load());
    to.store(from.exchange(NOBODY));
  }

  /** Every thread in the queue gains one point of priority. */
  age(queue: ThreadQueue): void {
    for (const thread of this.threadsIn(queue)) this.priority[thread].add(-1);
  }

  threadsIn(queue: ThreadQueue): number[] {
    const threads: number[] = [];
    for (let thread = queue.load(); thread !== NOBODY; thread = this.next[thread].load()) threads.push(thread);
    return threads;
  }

  /** The link that leads to the first thread that passes the test, or the last link. */
  private linkTo(queue: ThreadQueue, test: (thread: number) => boolean): Word {
    let link = queue;
    for (let thread = link.load(); thread !== NOBODY && !test(thread); thread = link.load()) link = this.next[thread];
    return link;
  }
}
