import type { Fault } from '../faults/fault.ts';
import type { LockClient } from '../protocols/lock-client.ts';
import { recoveries } from '../stack/protocol-stack.ts';
import { InputError } from '../util/errors.ts';
import { nodeName } from '../util/format.ts';
import { findName, pickName, quote } from '../util/name-matching.ts';
import { validateClientFault } from './client-faults.ts';
import type { Scenario } from './scenario.ts';

const recoveryTypes = { none: [], retransmit: ['ack'], regroup: ['ack', 'probe'] } as const;

/** Refuses a fault that cannot apply to this cluster, and spells its types as the protocol does. */
export function validateFault(
  given: Fault,
  { nodes, threads, recovery }: Pick<Scenario, 'nodes' | 'threads' | 'recovery'>,
  messageTypes: readonly string[] | undefined,
  client?: LockClient,
): Fault {
  const fault = validateClientFault(given, client);
  const missing = [fault.node, fault.from, fault.to, fault.groups].flat(2).find((id) => Number(id) >= nodes);
  if (typeof missing === 'number') {
    const range = nodes === 1 ? 'has only n0' : `runs from n0 to ${nodeName(nodes - 1)}`;
    throw new InputError(`there is no ${nodeName(missing)}; the cluster ${range}`);
  }
  if (client === undefined && fault.groups?.length === 1 && fault.groups[0].length === nodes) {
    throw new InputError('all nodes are in one group; separate the groups with "/"');
  }
  if (fault.kind === 'kill-thread' && threads === 1) {
    throw new InputError('kill-thread needs threads of 2 or more, since with 1 no worker is started');
  }
  if (fault.type === undefined || messageTypes === undefined) return fault;
  const known = [...new Set([...messageTypes, ...recoveryTypes[recovery]])];
  const spell = (type: string): string => {
    if (known.includes(type)) return type;
    const sender = findName(type, known) ? undefined : recoveries.find((name) => findName(type, recoveryTypes[name]));
    if (sender) throw new InputError(`${quote(type)} is a message of recovery, which needs recovery: ${sender}`);
    return pickName('message type', type, known);
  };
  return { ...fault, type: fault.type.map(spell) };
}
