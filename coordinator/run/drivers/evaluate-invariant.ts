import type { LoadedProtocol } from '../../../shared/protocols/loaded-protocol.ts';
import { resolveParams } from '../../../shared/scenario/params.ts';
import type { Plan } from '../../../shared/scenario/plan.ts';
import { ProtocolStack, type StackHost } from '../../../shared/stack/protocol-stack.ts';
import type { NodeStatus } from '../../../shared/trace/node-status.ts';

/** No handler runs on this host. It only lets a stack load a state. */
const idleHost = new Proxy({}, { get: () => () => 0 }) as StackHost;

/** Tests the protocol's invariant on the states that the running nodes have saved in their fingerprints. */
export function keepsInvariant(protocol: LoadedProtocol, plan: Plan, statuses: (NodeStatus | null)[]): boolean {
  const { nodes: count, recovery } = plan;
  const options = { protocol, count, recovery, params: resolveParams(protocol, plan.params), exhaustive: true };
  const states = statuses.flatMap((status, id) => {
    if (status?.fingerprint === undefined) return [];
    const stack = new ProtocolStack({ ...options, id, incarnation: 0, latencyMs: 0 }, idleHost);
    stack.load(JSON.parse(status.fingerprint)[0]);
    const state = stack.protocolState();
    return state === undefined && recovery === 'regroup' ? [] : [state];
  });
  return Boolean(protocol.invariant?.(states));
}
