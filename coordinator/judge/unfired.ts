// A fault that did not fire has tested nothing, so the result says so and gives the reason.
import { isNodeFault, seversLinks } from '../../shared/faults/fault.ts';
import { counted, formatCount, nodeName } from '../../shared/util/format.ts';
import type { ClusterState } from './cluster-state.ts';
import type { FaultLog, LoggedFault } from './fault-log.ts';
import { at } from './phrases.ts';

export function unfiredWarnings({ faults }: FaultLog, cluster: ClusterState, endUs: number): string[] {
  return faults.flatMap((entry, index) => {
    const { text, fault, fired, periods } = entry;
    const name = `Fault ${index + 1} (${text})`;
    if (fired > 0) return fired < (fault.count ?? 0) ? [`${name} fired only ${counted(fired, 'time')}.`] : [];
    const reason = periods.length > 0 ? whyNoEffect(entry) : whyNotStarted(entry, cluster, endUs);
    return [`${name} never fired: ${reason}.`];
  });
}

function whyNoEffect({ fault, matched, takenByOthers }: LoggedFault): string {
  if (isNodeFault(fault)) return 'the run ended before it had taken effect';
  if (fault.count === 0) return 'its count is 0';
  if (matched === 0) return seversLinks(fault) ? 'no message crossed it' : 'no message matched it';
  const messages = `${counted(matched, 'message')} matched it`;
  if (takenByOthers >= matched) return `${messages}, but another fault took each of them first`;
  if ((fault.rate ?? 1) < 1) return `${messages}, but its rate chose none of them`;
  return `${messages}, but each was held back by another fault, or sent before its node knew of this one`;
}

function whyNotStarted({ fault }: LoggedFault, cluster: ClusterState, endUs: number): string {
  const { kind, node, after = 0 } = fault;
  const dueUs = 1000 * (fault.at ?? 0);
  if (after > cluster.entries) {
    return `it waits for ${counted(after, 'entry', 'entries')}, but the run had only ${formatCount(cluster.entries)}`;
  }
  if (dueUs > endUs) return `it was due ${at(dueUs)}, but the run ended ${at(endUs)}`;
  const due = `it fell due ${after > 0 ? `after ${counted(after, 'entry', 'entries')}` : at(dueUs)}`;
  if (node === 'holder' || kind === 'kill-thread') {
    const where = typeof node === 'number' ? ` on ${nodeName(node)}` : '';
    return `it acts inside a section, and no entry${where} was left for it once ${due}`;
  }
  if (typeof node === 'number' && cluster.nodes[node]?.death) return `${nodeName(node)} was already down when ${due}`;
  if (isNodeFault(fault) && cluster.nodes.every(({ death }) => death)) return `every node was down when ${due}`;
  return `${due}, but it or the run was ended before it began`;
}
