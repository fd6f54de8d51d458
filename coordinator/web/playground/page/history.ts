// The steps that the user has tried. Going back and taking another step keeps the old steps as a branch.

export interface StepHistory {
  branches: string[][];
  branch: number;
  /** How many steps of that branch have been taken. The rest can be redone. */
  cursor: number;
}

export const emptyHistory: StepHistory = { branches: [[]], branch: 0, cursor: 0 };

export function stepsTaken({ branches, branch, cursor }: StepHistory): string[] {
  return branches[branch].slice(0, cursor);
}

export function movedTo(history: StepHistory, cursor: number): StepHistory {
  return { ...history, cursor: Math.max(0, Math.min(history.branches[history.branch].length, cursor)) };
}

/** Goes to the end of these steps. They join a branch that they agree with, or else become a new one. */
export function withSteps({ branches, branch }: StepHistory, steps: string[]): StepHistory {
  const agrees = (other: string[]): boolean => other.slice(0, steps.length).every((step, at) => step === steps[at]);
  const found = agrees(branches[branch]) ? branch : branches.findIndex(agrees);
  const cursor = steps.length;
  if (found < 0) return { branches: [...branches, steps], branch: branches.length, cursor };
  return { branches: branches[found].length < cursor ? branches.with(found, steps) : branches, branch: found, cursor };
}
