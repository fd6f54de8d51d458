import { disciplines } from '../../core/discipline.ts';
import {
  ghost,
  type InstrumentedMachine,
  type Program,
  type ProgramDefinition,
  type ThreadSettings,
} from '../../core/program.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';

const BARBER = 0;
const WAITING_CHAIRS = 2;

interface Shop {
  /** It gives false if the waiting room was full. The customer calls `sit` on taking the chair, and `rise` on leaving it. */
  visit(me: number, sit: () => void, rise: () => void): boolean;
  /** Serves one customer. It gives false once the shop has closed. */
  serve(cut: () => void): boolean;
  close(me: number): void;
}

function barberShop(machine: InstrumentedMachine, { threads, entries }: ThreadSettings, shop: Shop): Program {
  const [EMPTY, SEATED, SERVED] = [0, 1, 2];
  const chair = ghost(machine, 'chair');
  const [cuts, turnedAway, goneHome] = ['cuts', 'turnedAway', 'goneHome'].map((name) => ghost(machine, name));
  const move = (from: number, to: number): void =>
    machine.withoutStep(() =>
      machine.assert(chair.exchange(to) === from, 'one customer sits, gets one haircut, and rises'),
    );

  function cut(): void {
    machine.act('cuts hair');
    move(SEATED, SERVED);
    machine.withoutStep(() => void cuts.add(1));
  }

  return {
    role: (me) => (me === BARBER ? 'barber' : 'customer'),
    rounds: (me) => (me === BARBER ? 1 : entries),
    round(me, index): void {
      if (me === BARBER) return void machine.retry(() => (shop.serve(cut) ? undefined : true));
      const served = machine.call(() =>
        shop.visit(
          me,
          () => move(EMPTY, SEATED),
          () => move(SERVED, EMPTY),
        ),
      );
      if (!served) machine.withoutStep(() => void turnedAway.add(1));
      if (index === entries - 1 && machine.withoutStep(() => goneHome.add(1) === threads - 2)) shop.close(me);
    },
    finish(): string {
      machine.assert(
        cuts.load() + turnedAway.load() === (threads - 1) * entries,
        'each visit is served or turned away',
      );
      return `haircuts: ${cuts.load()}, turned away: ${turnedAway.load()}`;
    },
  };
}

function onSemaphores(machine: InstrumentedMachine): Shop {
  const mutex = machine.semaphore('mutex', 1);
  const [customers, called, seated, done, left] = ['customers', 'called', 'seated', 'done', 'left'].map((name) =>
    machine.semaphore(name, 0),
  );
  const waiting = machine.word('waiting');
  return {
    visit(me, sit, rise): boolean {
      mutex.acquire(me);
      const room = machine.call(() => waiting.load() < WAITING_CHAIRS);
      if (room) machine.call(() => void waiting.add(1));
      mutex.release();
      if (!room) return false;
      customers.release();
      called.acquire(me);
      sit();
      seated.release();
      done.acquire(me);
      rise();
      left.release();
      return true;
    },
    serve(cut): boolean {
      customers.acquire(BARBER);
      mutex.acquire(BARBER);
      // If the barber is woken and nobody is waiting, the shop has closed.
      const open = machine.call(() => waiting.load() > 0);
      if (open) machine.call(() => void waiting.add(-1));
      mutex.release();
      if (!open) return false;
      called.release();
      seated.acquire(BARBER);
      cut();
      done.release();
      left.acquire(BARBER);
      return true;
    },
    close: () => customers.release(),
  };
}

function inMonitor(machine: InstrumentedMachine, { discipline }: ThreadSettings): Shop {
  const [FREE, TAKEN, DONE, CLOSED] = [0, 1, 2, 3];
  const monitor = new SemaphoreMonitor(machine, discipline);
  const [waiting, chair] = [monitor.variable('waiting'), monitor.variable('chair')];
  const [chairFree, customer, haircut] = ['chairFree', 'customer', 'haircut'].map((name) => monitor.condition(name));
  monitor.invariant = { rule: 'nobody stands in the waiting room', holds: () => waiting.value <= WAITING_CHAIRS };
  function setChair(value: number, wakes: typeof haircut): void {
    chair.value = value;
    wakes.signal();
  }
  return {
    visit(me, sit, rise): boolean {
      const full = monitor.run(me, () => {
        if (machine.call(() => waiting.value === WAITING_CHAIRS)) return true;
        machine.call(() => void waiting.value++);
        chairFree.waitUntil(() => chair.value === FREE);
        machine.call(() => void waiting.value--);
        sit();
        setChair(TAKEN, customer);
        return undefined;
      });
      if (full) return false;
      monitor.run(me, () => {
        haircut.waitUntil(() => chair.value === DONE);
        rise();
        setChair(FREE, chairFree);
      });
      return true;
    },
    serve(cut): boolean {
      const open = monitor.run(BARBER, () => {
        customer.waitUntil(() => [TAKEN, CLOSED].includes(chair.value));
        return chair.value === TAKEN;
      });
      if (!open) return false;
      cut();
      monitor.run(BARBER, () => setChair(DONE, haircut));
      return true;
    },
    close: (me) => monitor.run(me, () => setChair(CLOSED, customer)),
  };
}

const common = { finite: true, minThreads: 2, run: { threads: 5 }, check: { threads: 5, entries: 1 } };

export const barbers: readonly ProgramDefinition[] = [
  {
    ...common,
    name: 'sleeping-barber',
    summary: 'a barber, two waiting chairs, and customers who leave when both are taken',
    create: (machine, settings) => barberShop(machine, settings, onSemaphores(machine)),
  },
  {
    ...common,
    name: 'sleeping-barber-monitor',
    summary: 'the same shop as a monitor',
    disciplines,
    create: (machine, settings) => barberShop(machine, settings, inMonitor(machine, settings)),
  },
];
