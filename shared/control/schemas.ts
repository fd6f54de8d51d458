// The parts from which the schemas of control messages are built.
//
// Each control message is defined once, as a schema, and its type is inferred from that. Only messages from another
// host are checked. All other code must use `import type`, because loading zod would slow the start of every node.
import * as z from 'zod';

export function kind<const Kind extends string, Shape extends z.ZodRawShape = Record<never, never>>(
  name: Kind,
  shape: Shape = {} as Shape,
): z.ZodObject<{ kind: z.ZodLiteral<Kind> } & Shape> {
  return z.object({ kind: z.literal(name), ...shape });
}

export const count = z.int().min(0);
export const flag = z.boolean();
export const ms = z.number().min(0);

export function isSocketUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hash, username, password } = new URL(text);
  return /^wss?:$/.test(protocol) && hash + username + password === '';
}

export const socketUrl = z.string().max(2000).refine(isSocketUrl, 'not a ws: or wss: address');

/** The nodes, threads and faults that a node may name. */
export interface ClusterIds {
  nodes: number;
  threads: number;
  /** The faults of which the nodes have been told. */
  faults: ReadonlySet<number>;
}

export function idsWithin({ nodes, threads, faults }: ClusterIds): Record<'node' | 'thread' | 'fault', z.ZodInt> {
  return {
    node: count.lt(nodes),
    thread: count.lt(threads),
    fault: count.refine((index) => faults.has(index), 'no such fault'),
  };
}

/** Throws an error of one line unless the value fits. */
export function checked<Type>(schema: z.ZodType<Type>, value: unknown): Type {
  const { error } = schema.safeParse(value);
  if (error === undefined) return value as Type;
  const [{ path, message }] = error.issues;
  throw new Error(`a malformed frame (${path.join('.') || 'as a whole'}: ${message})`.slice(0, 300));
}
