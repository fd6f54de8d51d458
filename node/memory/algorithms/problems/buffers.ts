import { disciplines } from '../../core/discipline.ts';
import {
  ghost,
  type InstrumentedMachine,
  type Program,
  type ProgramDefinition,
  shareOf,
  type ThreadSettings,
} from '../../core/program.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';
import { splitSemaphore } from '../semaphores/split.ts';

/** `make` gives the next item, and `use` is given each item that is taken. */
type Buffer = (make: () => number, use: (item: number) => void) => { put(me: number): void; take(me: number): void };

/** Even threads produce `entries` items each, and odd threads share the work of consuming them. */
function producersAndConsumers(
  machine: InstrumentedMachine,
  { threads, entries }: ThreadSettings,
  buffer: Buffer,
): Program {
  const made = ghost(machine, 'made');
  const used = ghost(machine, 'used');
  const total = Math.ceil(threads / 2) * entries;
  const rule = 'every item is taken once, in the order in which it was put';
  const { put, take } = buffer(
    () => machine.withoutStep(() => made.add(1) + 1),
    (item) => machine.withoutStep(() => machine.assert(used.add(1) + 1 === item, rule)),
  );
  return {
    role: (me) => (me % 2 === 0 ? 'producer' : 'consumer'),
    rounds: (me) => (me % 2 === 0 ? entries : shareOf(total, threads >> 1, me >> 1)),
    round: (me) => (me % 2 === 0 ? put(me) : take(me)),
    finish(): string {
      machine.assert(used.load() === total, rule);
      return `items passed on: ${used.load()}`;
    },
  };
}

function oneSlot(machine: InstrumentedMachine): Buffer {
  const { empty, full } = splitSemaphore(machine, ['empty', 'full']);
  const slot = machine.word('slot');
  return (make, use) => ({
    put(me): void {
      empty.acquire(me);
      slot.store(make());
      full.release();
    },
    take(me): void {
      full.acquire(me);
      use(slot.load());
      empty.release();
    },
  });
}

function ring(machine: InstrumentedMachine, size: number): Buffer {
  const [empty, full] = [machine.semaphore('empty', size), machine.semaphore('full', 0)];
  const [putting, taking] = [machine.semaphore('putting', 1), machine.semaphore('taking', 1)];
  const [rear, front] = [machine.word('rear'), machine.word('front')];
  const slots = machine.words('slot', size);
  return (make, use) => ({
    put(me): void {
      empty.acquire(me);
      putting.acquire(me);
      machine.call(() => {
        const at = rear.load();
        slots[at].store(make());
        rear.store((at + 1) % size);
      });
      putting.release();
      full.release();
    },
    take(me): void {
      full.acquire(me);
      taking.acquire(me);
      machine.call(() => {
        const at = front.load();
        use(slots[at].load());
        front.store((at + 1) % size);
      });
      taking.release();
      empty.release();
    },
  });
}

function monitorRing(machine: InstrumentedMachine, { discipline }: ThreadSettings, size: number): Buffer {
  const monitor = new SemaphoreMonitor(machine, discipline);
  const [count, front] = [monitor.variable('count'), monitor.variable('front')];
  const slots = Array.from({ length: size }, (_, index) => monitor.variable(`slot[${index}]`));
  const [notFull, notEmpty] = [monitor.condition('notFull'), monitor.condition('notEmpty')];
  monitor.invariant = {
    rule: 'the count is between 0 and the size',
    holds: () => count.value >= 0 && count.value <= size,
  };
  return (make, use) => ({
    put: (me) =>
      monitor.run(me, () => {
        notFull.waitUntil(() => count.value < size);
        machine.call(() => {
          slots[(front.value + count.value++) % size].value = make();
        });
        notEmpty.signal();
      }),
    take: (me) =>
      monitor.run(me, () => {
        notEmpty.waitUntil(() => count.value > 0);
        machine.call(() => {
          const at = front.value;
          use(slots[at].value);
          front.value = (at + 1) % size;
          count.value--;
        });
        notFull.signal();
      }),
  });
}

const SLOTS = 2;
const common = { finite: true, minThreads: 2, check: { threads: 4, entries: 2 } };

export const buffers: readonly ProgramDefinition[] = [
  {
    ...common,
    name: 'producer-consumer',
    summary: 'one slot, guarded by a split binary semaphore',
    create: (machine, settings) => producersAndConsumers(machine, settings, oneSlot(machine)),
  },
  {
    ...common,
    name: 'producer-consumer-monitor',
    summary: 'one slot in a monitor',
    disciplines,
    create: (machine, settings) => producersAndConsumers(machine, settings, monitorRing(machine, settings, 1)),
  },
  {
    ...common,
    name: 'bounded-buffer',
    summary: 'a ring of two slots; semaphores count the empty and the full ones',
    create: (machine, settings) => producersAndConsumers(machine, settings, ring(machine, SLOTS)),
  },
  {
    ...common,
    name: 'bounded-buffer-monitor',
    summary: 'a ring of two slots in a monitor',
    disciplines,
    create: (machine, settings) => producersAndConsumers(machine, settings, monitorRing(machine, settings, SLOTS)),
  },
];
