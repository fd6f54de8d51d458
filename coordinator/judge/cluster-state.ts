import type { EvictionCause } from '../../shared/membership/membership-service.ts';
import type { DownEvent, EpochEvent, TraceEvent } from '../../shared/trace/events.ts';

export interface ThreadState {
  phase: 'idle' | 'waiting' | 'inside' | 'dead';
  sinceUs: number;
  /** The completed entries, over all of the node's incarnations. */
  entries: number;
  finished: boolean;
}

export interface NodeState {
  readonly id: number;
  up: boolean;
  incarnation: number;
  pid: number | null;
  upSinceUs: number;
  /** The latest death, kept after a restart. */
  death: (DownEvent & { wasInside: boolean }) | null;
  paused: { fault: number; atUs: number } | null;
  evicted: { cause: EvictionCause; atUs: number } | null;
  /** The fence of its latest entry. */
  enteredFence: number;
  /** The highest fence whose exit it has made or heard of, in any incarnation. */
  knownFence: number;
  readonly threads: ThreadState[];
}

/** The nodes and their threads as the trace so far shows them. */
export class ClusterState {
  readonly nodes: NodeState[];
  readonly epochs: EpochEvent[] = [];
  entries = 0;
  /** The sections that the protocol ended before their write: in all, and since the last completed entry. */
  lost = 0;
  lostInARow = 0;
  lastEnterUs = 0;
  lastExitUs = 0;
  /** Rises whenever a thread or a node changes, so that a watcher can tell that nothing has. */
  changes = 0;
  /** How many threads are in each phase. */
  readonly threadsIn: Record<ThreadState['phase'], number>;

  constructor(nodes: number, threads: number) {
    this.threadsIn = { idle: 0, waiting: 0, inside: 0, dead: nodes * threads };
    this.nodes = Array.from({ length: nodes }, (_, id) => ({
      id,
      up: false,
      incarnation: 0,
      pid: null,
      upSinceUs: 0,
      death: null,
      paused: null,
      evicted: null,
      enteredFence: 0,
      knownFence: 0,
      threads: Array.from({ length: threads }, () => ({ phase: 'dead', sinceUs: 0, entries: 0, finished: false })),
    }));
  }

  observe(event: TraceEvent): void {
    if (event.kind === 'epoch') return this.beginEpoch(event);
    const node = this.nodes[event.node];
    switch (event.kind) {
      case 'receive':
        return learn(node, event.fence);
      case 'request':
        return this.move(node.threads[event.thread], 'waiting', event.atUs);
      case 'enter':
        node.enteredFence = event.fence;
        this.lastEnterUs = Math.max(this.lastEnterUs, event.atUs);
        return this.move(node.threads[event.thread], 'inside', event.atUs);
      case 'exit':
        learn(node, event.fence);
        this.entries++;
        this.lostInARow = 0;
        this.lastExitUs = Math.max(this.lastExitUs, event.atUs);
        node.threads[event.thread].entries++;
        return this.move(node.threads[event.thread], 'idle', event.atUs);
      case 'lost':
        learn(node, event.fence);
        this.lost++;
        this.lostInARow++;
        return this.move(node.threads[event.thread], 'idle', event.atUs);
      case 'finish':
        node.threads[event.thread].finished = true;
        return;
      case 'thread-down':
        learn(node, node.enteredFence);
        return this.move(node.threads[event.thread], 'dead', event.atUs);
      case 'up':
        Object.assign(node, { up: true, incarnation: event.incarnation, pid: event.pid, upSinceUs: event.atUs });
        return this.reset(node, 'idle', event.atUs);
      case 'down':
        node.up = false;
        node.paused = null;
        node.death = { ...event, wasInside: node.threads.some(({ phase }) => phase === 'inside') };
        return this.reset(node, 'dead', event.atUs);
      case 'pause':
      case 'resume':
        node.paused = event.kind === 'pause' ? { fault: event.fault, atUs: event.atUs } : null;
        this.changes++;
    }
  }

  private move(thread: ThreadState, phase: ThreadState['phase'], atUs: number): void {
    this.threadsIn[thread.phase]--;
    this.threadsIn[phase]++;
    thread.phase = phase;
    thread.sinceUs = atUs;
    this.changes++;
  }

  private reset(node: NodeState, phase: ThreadState['phase'], atUs: number): void {
    for (const thread of node.threads) {
      thread.finished = false;
      this.move(thread, phase, atUs);
    }
  }

  private beginEpoch(event: EpochEvent): void {
    this.epochs.push(event);
    for (const id of event.members) this.nodes[id].evicted = null;
    for (const { node, cause } of event.evicted) this.nodes[node].evicted = { cause, atUs: event.atUs };
  }
}

function learn(node: NodeState, fence: number): void {
  if (fence > node.knownFence) node.knownFence = fence;
}

/** Whether the node can be expected to answer the coordinator. */
export function isRunning(node: NodeState): boolean {
  return node.up && node.paused === null && node.evicted?.cause !== 'silent';
}

export function entriesOf(node: NodeState): number {
  return node.threads.reduce((sum, thread) => sum + thread.entries, 0);
}
