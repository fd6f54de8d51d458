export const disciplines = ['continue', 'exit', 'wait', 'urgent', 'automatic'] as const;

/** Who has the monitor after a signal. */
export type Discipline = (typeof disciplines)[number];

/** Those under which a thread can wait without naming what for. */
export const signalling: readonly Discipline[] = ['continue', 'exit', 'wait', 'urgent'];
