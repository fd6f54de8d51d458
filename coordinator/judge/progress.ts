// In a run, progress holds when every thread finishes that is not dead or evicted for good.
import type { Scenario } from '../../shared/scenario/scenario.ts';
import type { EndEvent, LoopEvent, StallEvent } from '../../shared/trace/events.ts';
import { counted, listed, nodeName } from '../../shared/util/format.ts';
import type { Verdict } from '../../shared/verdict.ts';
import type { ClusterState, NodeState } from './cluster-state.ts';
import type { FaultLog } from './fault-log.ts';
import { explainStall } from './stall.ts';

export interface ProgressVerdict {
  verdict: Verdict;
  eventualEntry?: Verdict;
  explanation: string[];
}

export class ProgressJudge {
  /** The stall that the cluster is in; an entry ends it. */
  stall: StallEvent | null = null;
  loop: LoopEvent | null = null;

  constructor(
    private readonly scenario: Scenario,
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
  ) {}

  judge(end: EndEvent | null): ProgressVerdict {
    const { scenario, cluster, faults, stall, loop } = this;
    if (loop !== null) return judgeLoop(loop);
    const ending = end?.ending ?? 'stopped';
    const ranItsLoad = ending === 'finished' || ending === 'stalled';
    const stuck = cluster.nodes.filter((node) => this.hasWorkLeft(node, ranItsLoad) && !this.isEvictedForGood(node));
    if (stall !== null && stuck.length > 0) {
      return { verdict: 'violated', explanation: explainStall({ stall, stuck, scenario, cluster, faults }) };
    }
    if (ending === 'failed') return { verdict: 'unknown', explanation: [end?.detail ?? ''] };
    const soFar = counted(cluster.entries, 'entry', 'entries');
    if (ending === 'interrupted') {
      return { verdict: 'unknown', explanation: [`The run was interrupted; the result covers its first ${soFar}.`] };
    }
    if (stuck.length === 0) return { verdict: 'holds', explanation: [] };
    const names = listed(stuck.map(({ id }) => nodeName(id)));
    if (ranItsLoad) return { verdict: 'violated', explanation: [`The run ended before ${names} had finished.`] };
    return { verdict: 'unknown', explanation: end ? [`The cluster was stopped before ${names} had finished.`] : [] };
  }

  /** Work that is left undone without breaking `progress` must still be seen. */
  warnings(): string[] {
    const { nodes } = this.cluster;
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

  private hasWorkLeft(node: NodeState, ranItsLoad: boolean): boolean {
    const { entries, duration } = this.scenario;
    const share = ranItsLoad && duration === null ? (entries ?? 0) : 0;
    return node.threads.some(({ phase, entries }) => phase !== 'dead' && (phase !== 'idle' || entries < share));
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
