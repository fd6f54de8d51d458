import type { BarrierDefinition } from './barrier.ts';
import butterflyBarrier from './butterfly-barrier.ts';
import butterflyOneFlag from './butterfly-one-flag.ts';
import coordinatorBarrier from './coordinator-barrier.ts';
import counterBarrier from './counter-barrier.ts';
import counterBarrierReset from './counter-barrier-reset.ts';
import disseminationBarrier from './dissemination-barrier.ts';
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
