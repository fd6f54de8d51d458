// A step of the model is one number: its subject (a node, a timer or a message), its kind of move, and two flags.

export const moves = {
  request: 0,
  exit: 1,
  timer: 2,
  deliver: 3,
  drop: 4,
  duplicate: 5,
  crash: 6,
  restart: 7,
  pause: 8,
  resume: 9,
  tick: 10,
  /** A tick while nothing is pending. Nobody waits for it. */
  idle: 11,
  /** The run goes on beyond the bounds. The step leads back to its own state, and keeps that from being a dead end. */
  cut: 12,
} as const;
export type MoveName = keyof typeof moves;
const moveNames = Object.keys(moves) as MoveName[];

export const flags = { enters: 1, random: 2, all: 3 } as const;

export const labelOf = (move: number, subject: number): number => (subject << 6) | (move << 2);
export const subjectOf = (label: number): number => label >>> 6;
export const moveOf = (label: number): number => (label >> 2) & 15;
export const moveNameOf = (label: number): MoveName => moveNames[moveOf(label)];
export const enters = (label: number): boolean => (label & flags.enters) !== 0;
export const isTick = (label: number): boolean => moveOf(label) === moves.tick || moveOf(label) === moves.idle;
