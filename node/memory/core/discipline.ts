export const disciplines = ['continue', 'exit', 'wait', 'urgent', 'automatic'] as const;

/** Who has the monitor after a signal. */
export type Discipline = (typeof disciplines)[number];

/** The disciplines under which a thread can wait without giving a predicate. */
export const signalling: readonly Discipline[] = ['continue', 'exit', 'wait', 'urgent'];
