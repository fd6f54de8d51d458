// Checks the fields that the recovery layers read from a peer's message, before those layers see it.

import type { TypedMessage } from '../protocols/protocol.ts';
import type { Recovery } from './protocol-stack.ts';

type Fields = Partial<Record<'epoch' | 'survey' | 'life' | 'base' | 'seq' | 'next', unknown>> & {
  body?: Partial<TypedMessage> | null;
};

export function isValidRecoveryMessage(recovery: Recovery, message: TypedMessage): boolean {
  if (recovery === 'none') return true;
  const fields = message as Fields;
  if (recovery === 'regroup') {
    if (!('epoch' in fields)) return message.type === 'probe' && isCount(fields.survey);
    if (!isCount(fields.epoch)) return false;
  }
  if (!isCount(fields.life)) return false;
  if (!('body' in fields)) return message.type === 'ack' && isCount(fields.next);
  return isCount(fields.base) && isCount(fields.seq) && fields.body?.type === message.type;
}

function isCount(value: unknown): boolean {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}
