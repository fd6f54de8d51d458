// In a run, progress holds when every thread finishes that is not dead or evicted for good.
import { entriesPerThread } from '../../shared/scenario/plan.ts';
import type { EndEvent, Ending, LoopEvent, StallEvent, TraceHeader } from '../../shared/trace/events.ts';
import { counted, listed, nodeName } from '../../shared/util/format.ts';
import type { Verdict } from '../../shared/verdict.ts';
import type { Causes } from './causes.ts';
import type { ClusterState, NodeState, ThreadState } from './cluster-state.ts';
import type { FaultLog } from './fault-log.ts';
import { explainStall, losesEverySection } from './stall.ts';

export interface ProgressVerdict {
  verdict: Verdict;
  eventualEntry?: Verdict;
  explanation: string[];
  /** How the run ended, where the verdict gives a better word for it than the trace has. */
  ending?: Ending;
}

export class ProgressJudge {
  /** The stall that the cluster is in. */
  stall: StallEvent | null = null;
  loop: LoopEvent | null = null;

  constructor(
    private readonly header: TraceHeader,
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
  ) {}

  /** An entry ends a stall, unless the stall is that every section is lost. */
  entered(): void {
    if (!losesEverySection(this.cluster)) this.stall = null;
  }

  /** `failureCauses` is given where the simulator has tested which faults the run's failure needs. */
  judge(end: EndEvent | null, causes: Causes, failureCauses: Causes | undefined): ProgressVerdict {
    const { header, cluster, faults, stall, loop } = this;
    if (loop !== null) return judgeLoop(loop);
    const ending = end?.ending ?? 'stopped';
    const ranItsLoad = ending === 'finished' || ending === 'stalled';
    const unfinished = cluster.nodes.filter((node) => this.hasWorkLeft(node, ranItsLoad));
    const remaining = cluster.nodes.filter((node) => node.up && !this.isEvictedForGood(node));
    // An eviction excuses a node only because the others go on without it.
    const stuck = remaining.length === 0 ? unfinished : unfinished.filter((node) => !this.isEvictedForGood(node));
    if (stall !== null && (stuck.length > 0 || losesEverySection(cluster))) {
      return { verdict: 'violated', explanation: explainStall({ stall, stuck, header, cluster, faults, causes }) };
    }
    if (end?.ending === 'failed') return this.judgeFailure(end, causes, failureCauses);
    if (ending === 'interrupted') {
      const soFar = counted(cluster.entries, 'entry', 'entries');
      return { verdict: 'unknown', explanation: [`The run was interrupted; the result covers its first ${soFar}.`] };
    }
    if (ranItsLoad && this.diedTooEarly()) {
      const explanation = ['Every node died before the work was done, so the run shows nothing about progress.'];
      return { verdict: 'unknown', explanation };
    }
    if (ranItsLoad && stuck.length === 0 && this.endedWithLosses()) {
      const lost = counted(cluster.lostInARow, 'section');
      const explanation = [
        `The lock was lost inside each of the last ${lost}. The run was too short to show whether that would end.`,
      ];
      return { verdict: 'unknown', explanation };
    }
    // The watchdog also ends a run in which only evicted nodes still wait, but all the others have finished.
    if (stuck.length === 0) return { verdict: 'holds', explanation: [], ...(ranItsLoad && { ending: 'finished' }) };
    const names = listed(stuck.map(({ id }) => nodeName(id)));
    if (ranItsLoad) return { verdict: 'violated', explanation: [`The run ended before ${names} had finished.`] };
    return { verdict: 'unknown', explanation: end ? [`The cluster was stopped before ${names} had finished.`] : [] };
  }

  /** Work that is left undone without breaking `progress` must still be seen. */
  warnings(): string[] {
    const { nodes } = this.cluster;
    if (nodes.every((node) => !node.up || this.isEvictedForGood(node))) return [];
    const groups: [NodeState[], string][] = [
      [nodes.filter((node) => !node.up && node.death !== null), 'Dead at the end'],
      [
        nodes.filter((node) => node.up && this.hasWorkLeft(node, true) && this.isEvictedForGood(node)),
        'Evicted for good',
      ],
    ];
    return groups
      .filter(([members]) => members.length > 0)
      .map(
        ([members, state]) => `${state}, so not required to finish: ${listed(members.map(({ id }) => nodeName(id)))}.`,
      );
  }

  private judgeFailure(
    { detail, livelock }: EndEvent,
    causes: Causes,
    failureCauses: Causes | undefined,
  ): ProgressVerdict {
    const firings = this.faults.latestFirings();
    // With no fault, such a loop is a plain mistake in the code. After a fault, it is the protocol that cannot cope.
    if (livelock && firings.length > 0) {
      const caught = `A node is caught in a loop, and will never serve a request again (${detail}).`;
      const explanation = [caught, ...causes.explain(firings, 'the algorithm itself is stuck')];
      return { verdict: 'violated', explanation, ending: 'stalled' };
    }
    const why = failureCauses?.explain(firings, 'no fault is to blame') ?? [];
    return { verdict: 'unknown', explanation: [[detail, ...why].join('\n')] };
  }

  private hasWorkLeft(node: NodeState, ranItsLoad: boolean): boolean {
    const { duration, warmup } = this.header.scenario;
    // Where time decides when a thread is done, an idle thread owes an entry only if a pause keeps it from asking.
    const isTimeBound = duration !== null || warmup !== undefined;
    const mayOwe = ranItsLoad && (!isTimeBound || (this.stall !== null && node.paused !== null));
    const owes = ({ entries, finished }: ThreadState): boolean =>
      mayOwe && !(isTimeBound && finished) && entries < this.mostEntries(node.id);
    return node.threads.some((thread) => thread.phase !== 'dead' && (thread.phase !== 'idle' || owes(thread)));
  }

  /** A thread with this many entries is certainly done. The entries of a warm-up come on top of its share. */
  private mostEntries(node: number): number {
    const { scenario } = this.header;
    if (scenario.steps) return 0;
    const share = entriesPerThread(scenario, node) ?? Number.POSITIVE_INFINITY;
    return scenario.warmup === undefined || share === 0 ? share : Number.POSITIVE_INFINITY;
  }

  private diedTooEarly(): boolean {
    const { nodes } = this.cluster;
    if (nodes.some(({ up }) => up)) return false;
    return nodes.some(({ id, threads }) => threads.some(({ entries }) => entries < this.mostEntries(id)));
  }

  /** The end of `duration` can come before the watchdog is sure that every section is lost. */
  private endedWithLosses(): boolean {
    const { cluster, header } = this;
    if (header.scenario.steps) return false;
    return losesEverySection(cluster) || (cluster.lost > 0 && cluster.entries === 0);
  }

  /** A node that nothing keeps away should have been readmitted, so its eviction is no excuse. */
  private isEvictedForGood(node: NodeState): boolean {
    return node.evicted !== null && (this.faults.isolates || this.stall?.statuses[node.id] === null);
  }
}

function judgeLoop({ steps, entries, starved }: LoopEvent): ProgressVerdict {
  if (starved.length === 0) return { verdict: 'holds', eventualEntry: 'holds', explanation: [] };
  const others = entries === 0 ? 'nobody entered' : `others made ${counted(entries, 'entry', 'entries')}`;
  return {
    verdict: entries === 0 ? 'violated' : 'holds',
    eventualEntry: 'violated',
    explanation: [
      `${listed(starved.map(nodeName))} waited through a loop of ${counted(steps, 'step')}, in which ${others}.`,
      'The loop left every node and link as it had found them, so it can repeat for ever.',
    ],
  };
}
