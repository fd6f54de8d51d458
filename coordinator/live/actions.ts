import { z } from 'zod';
import { InputError } from '../../shared/util/errors.ts';
import type { Action } from './live-state.ts';

const index = z.number().int().nonnegative();

const schema: z.ZodType<Action> = z.discriminatedUnion('kind', [
  z.object({ kind: z.enum(['ask', 'revive']), node: index }),
  z.object({ kind: z.enum(['automatic', 'hold']), on: z.boolean() }),
  z.object({ kind: z.literal('slow'), ms: z.number().nonnegative().max(10_000, 'slow by at most 10s') }),
  z.object({ kind: z.literal('release'), from: index.optional(), to: index.optional() }),
  z.object({ kind: z.literal('fault'), spec: z.string() }),
  z.object({ kind: z.literal('end-fault'), index }),
  z.object({ kind: z.literal('heal') }),
]);

export function parseAction(text: string): Action {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new InputError('an action must be JSON');
  }
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new InputError(parsed.error.issues[0].message);
}
