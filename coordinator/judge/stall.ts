// Says who waits for what, and why: first the waits that a fault caused, then those queued behind them.
import type { Awaited } from '../../shared/protocols/protocol.ts';
import type { LinkFaultEvent, StallEvent, TraceHeader } from '../../shared/trace/events.ts';
import { counted, formatMs, listed, nodeName } from '../../shared/util/format.ts';
import type { Causes } from './causes.ts';
import type { ClusterState, NodeState } from './cluster-state.ts';
import type { FaultLog } from './fault-log.ts';
import { aOrAn, at, describeFaultedMessage, describeLinkFault, describeNodeFault, sentence } from './phrases.ts';

export interface Stall {
  stall: StallEvent;
  stuck: NodeState[];
  header: TraceHeader;
  cluster: ClusterState;
  faults: FaultLog;
  causes: Causes;
}

/** What follows "n2 waits". */
interface Wait {
  clause: string;
  cause?: LinkFaultEvent | NodeState;
}

const maxWaitsTold = 6;
const maxCausesAdded = 3;

/** So many lost sections with no completed entry between them are no bad luck. */
const lostSectionsLimit = 20;

export function losesEverySection({ lostInARow }: ClusterState): boolean {
  return lostInARow >= lostSectionsLimit;
}

export function explainStall(stall: Stall): string[] {
  const { cluster, faults, causes } = stall;
  if (!losesEverySection(cluster)) return new StallExplainer(stall).explain();
  return [
    `Nobody completes an entry: the lock was lost inside each of the last ${counted(cluster.lostInARow, 'section')}.`,
    ...causes.explain(faults.latestFirings(), 'the sections are too long for the lease'),
  ];
}

class StallExplainer {
  private readonly lastMoveUs: number;
  private readonly losses: LinkFaultEvent[];
  private readonly lossesByLink = new Map<string, LinkFaultEvent[]>();

  constructor(private readonly facts: Stall) {
    const { stall, header, cluster, faults, causes } = facts;
    this.lastMoveUs = Math.max(cluster.lastEnterUs, cluster.lastExitUs);
    // Under recovery an old loss has been repaired; what matters is what is still being lost.
    const stillMatters = ({ what, type, atUs }: LinkFaultEvent): boolean =>
      type !== 'ack' && type !== 'probe' && (what === 'held' || atUs >= (this.lastMoveUs + 3 * stall.atUs) / 4);
    this.losses = faults
      .latestLosses()
      .filter((loss) => !causes.isCleared(loss.fault) && (header.scenario.recovery === 'none' || stillMatters(loss)));
    for (const loss of this.losses) {
      const link = `${loss.from} ${loss.to}`;
      this.lossesByLink.set(link, [...(this.lossesByLink.get(link) ?? []), loss]);
    }
  }

  explain(): string[] {
    const { stall, stuck, header, cluster, faults, causes } = this.facts;
    const groups = new Map<string, Wait & { nodes: string[] }>();
    for (const node of stuck) {
      for (const wait of this.waitsOf(node)) {
        const group = groups.get(wait.clause) ?? { ...wait, nodes: [] };
        group.nodes.push(nodeName(node.id));
        groups.set(wait.clause, group);
      }
    }
    const waits = [...groups.values()].sort((a, b) => Number(!a.cause) - Number(!b.cause));
    const told = waits.slice(0, maxWaitsTold);
    const lines = told.map(({ nodes, clause }) => `${listed(nodes)} ${nodes.length > 1 ? 'wait' : 'waits'} ${clause}`);
    if (waits.length > told.length) lines.push(`in all, ${counted(stuck.length, 'node')} cannot go on`);

    const isNew = (cause: LinkFaultEvent | NodeState): boolean => !told.some((wait) => wait.cause === cause);
    const stopped = cluster.nodes.filter((node) => this.isStopped(node) && isNew(node)).slice(0, maxCausesAdded);
    const losses = this.losses
      .filter((loss) => isNew(loss) && (loss.fault !== null || cluster.nodes[loss.to].death === null))
      .slice(0, maxCausesAdded);
    lines.push(...stopped.map((node) => `${nodeName(node.id)} ${describeNodeFault(node)}`));
    lines.push(...losses.map((loss) => `also, ${describeFaultedMessage(loss)}`));
    if (cluster.epochs.at(-1)?.members.length === 0) lines.push('every node has been evicted, so nobody can enter');
    if (!stall.silent) lines.push(`nobody has entered for ${formatMs((stall.atUs - this.lastMoveUs) / 1000)}`);

    const named = [...told.flatMap(({ cause }) => cause ?? []), ...stopped, ...losses].map(faultOf);
    const noFault = header.protocol.client
      ? 'the cause is in the client or its servers'
      : 'the algorithm itself is stuck';
    const mayBeSlow = header.protocol.timed && !header.protocol.client && !stall.silent && named.length === 0;
    return [
      ...lines.map(sentence),
      ...causes.explain(faults.latestFirings(), noFault, { named }),
      ...(mayBeSlow ? ['Timers or messages were still pending. To wait longer, raise --patience.'] : []),
    ];
  }

  /** Whether the node has been killed or is paused, by a fault that may have caused the stall. */
  private isStopped(node: NodeState): boolean {
    return describeNodeFault(node) !== null && !this.facts.causes.isCleared(faultOf(node));
  }

  private waitsOf(node: NodeState): Wait[] {
    const status = this.facts.stall.statuses[node.id];
    const waiting = node.threads.filter(({ phase }) => phase === 'waiting');
    if (!status?.view || waiting.length === 0) return [];
    if (status.phase !== 'waiting') {
      const killed = node.threads.findIndex(({ phase }) => phase === 'dead');
      const owner = killed < 0 ? '' : `, whose owner, thread ${killed}, was killed ${at(node.threads[killed].sinceUs)}`;
      return [{ clause: `for the local lock (${this.facts.header.scenario.localLock})${owner}` }];
    }
    if (node.evicted) return [{ clause: `to be readmitted, after an eviction ${at(node.evicted.atUs)}` }];
    const { waitingFor } = status.view;
    if (waitingFor.length === 0) return [{ clause: 'to enter' }];

    // A token may have been lost before this node asked for it, but not before the last entry.
    const sinceUs = Math.min(this.facts.cluster.lastEnterUs, ...waiting.map((thread) => thread.sinceUs));
    const caused = waitingFor.flatMap((awaited) => this.causeOf(node, awaited, sinceUs) ?? []);
    return caused.length > 0 ? caused : [{ clause: this.queuedBehind(waitingFor) }];
  }

  private causeOf(node: NodeState, { type, from }: Awaited, sinceUs: number): Wait | undefined {
    const { cluster } = this.facts;
    const isRecent = (loss: LinkFaultEvent): boolean => loss.atUs >= sinceUs;
    const source = cluster.nodes[from ?? this.holderOf(type)];
    if (source === undefined) {
      const loss = this.losses.find((loss) => loss.type === type && loss.atUs >= cluster.lastEnterUs);
      const way = loss && `on its way from ${nodeName(loss.from)} to ${nodeName(loss.to)}`;
      return loss && { clause: `for ${aOrAn(type)}, ${describeLinkFault(loss)} ${way}`, cause: loss };
    }
    const awaited = `for ${aOrAn(type)} from ${nodeName(source.id)}`;
    const stopped: Wait = { clause: `${awaited}, which ${describeNodeFault(source)}`, cause: source };
    if (this.isStopped(source) && (!source.up || source.paused)) return stopped;
    const answer = this.lossesByLink
      .get(`${source.id} ${node.id}`)
      ?.find((loss) => loss.type === type && isRecent(loss));
    if (answer) return { clause: `${awaited}, ${describeLinkFault(answer)}`, cause: answer };
    if (this.isStopped(source) && source.upSinceUs >= sinceUs) return stopped;
    // What the source is itself waiting for explains its wait, not this one.
    const awaitedThere = this.facts.stall.statuses[source.id]?.view?.waitingFor ?? [];
    const isQuestion = (loss: LinkFaultEvent): boolean =>
      isRecent(loss) && loss.type !== type && !awaitedThere.some((other) => other.type === loss.type);
    const question = this.lossesByLink.get(`${node.id} ${source.id}`)?.find(isQuestion);
    return (
      question && {
        clause: `${awaited}, which never got its ${question.type}, ${describeLinkFault(question)}`,
        cause: question,
      }
    );
  }

  private holderOf(token: string): number {
    return this.facts.stall.statuses.findIndex((status) => status?.view?.tokens.includes(token));
  }

  private queuedBehind(waitingFor: Awaited[]): string {
    const { type } = waitingFor[0];
    const sources = waitingFor.filter((awaited) => awaited.type === type).flatMap(({ from }) => from ?? []);
    if (sources.length === 0) {
      const holder = this.holderOf(type);
      return `for ${aOrAn(type)}${holder < 0 ? '' : `, which ${nodeName(holder)} holds but does not pass on`}`;
    }
    const allWait = sources.every((id) => this.facts.stall.statuses[id]?.phase === 'waiting');
    const why = allWait ? `, which ${sources.length > 1 ? 'are' : 'is'} waiting too` : '';
    return `for ${aOrAn(type)} from ${listed(sources.map(nodeName))}${why}`;
  }
}

function faultOf(cause: LinkFaultEvent | NodeState): number | null {
  return 'kind' in cause ? cause.fault : ((cause.paused ?? cause.death)?.fault ?? null);
}
