import type { BarrierDefinition } from './barrier.ts';
import butterflyBarrier from './butterfly-barrier.ts';
import coordinatorBarrier from './coordinator-barrier.ts';
import counterBarrier from './counter-barrier.ts';
import disseminationBarrier from './dissemination-barrier.ts';
import butterflyOneFlag from './flawed/butterfly-one-flag.ts';
import counterBarrierReset from './flawed/counter-barrier-reset.ts';
import monitorBarrier from './monitor-barrier.ts';
import sleepingBarrier from './sleeping-barrier.ts';
import treeBarrier from './tree-barrier.ts';

export const barriers: readonly BarrierDefinition[] = [
  counterBarrier,
  coordinatorBarrier,
  treeBarrier,
  butterflyBarrier,
  disseminationBarrier,
  monitorBarrier,
  sleepingBarrier,
  counterBarrierReset,
  butterflyOneFlag,
];
