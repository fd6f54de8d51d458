import { disciplines } from '../monitors/discipline.ts';
import { SemaphoreMonitor } from '../monitors/monitor.ts';
import { ghost, type Lab, type Program, type ProgramDefinition, type Settings } from '../program.ts';

const BARBER = 0;
const WAITING_CHAIRS = 2;

interface Shop {
  /** False if the waiting room was full. `sit` is called on taking the barber's chair, and `rise` on leaving it. */
  visit(me: number, sit: () => void, rise: () => void): boolean;
  /** False once the shop has closed. */
  serve(cut: () => void): boolean;
  close(me: number): void;
}

function barberShop(lab: Lab, { threads, entries }: Settings, shop: Shop): Program {
  const [EMPTY, SEATED, SHORN] = [0, 1, 2];
  const chair = ghost(lab, 'chair');
  const [cuts, turnedAway, goneHome] = ['cuts', 'turnedAway', 'goneHome'].map((name) => ghost(lab, name));
  const move = (from: number, to: number): void =>
    lab.quietly(() => lab.assert(chair.exchange(to) === from, 'one customer sits, gets one haircut, and rises'));

  function cut(): void {
    lab.act('cuts hair');
    move(SEATED, SHORN);
    lab.quietly(() => void cuts.add(1));
  }

  return {
    role: (me) => (me === BARBER ? 'barber' : 'customer'),
    rounds: (me) => (me === BARBER ? 1 : entries),
    round(me, index): void {
      if (me === BARBER) return void lab.retry(() => (shop.serve(cut) ? undefined : true));
      const served = lab.call(() =>
        shop.visit(
          me,
          () => move(EMPTY, SEATED),
          () => move(SHORN, EMPTY),
        ),
      );
      if (!served) lab.quietly(() => void turnedAway.add(1));
      if (index === entries - 1 && lab.quietly(() => goneHome.add(1) === threads - 2)) shop.close(me);
    },
    finish(): string {
      lab.assert(cuts.load() + turnedAway.load() === (threads - 1) * entries, 'each visit is served or turned away');
      return `haircuts: ${cuts.load()}, turned away: ${turnedAway.load()}`;
    },
  };
}

function onSemaphores(lab: Lab): Shop {
  const mutex = lab.semaphore('mutex', 1);
  const [customers, called, seated, done, left] = ['customers', 'called', 'seated', 'done', 'left'].map((name) =>
    lab.semaphore(name, 0),
  );
  const waiting = lab.word('waiting');
  return {
    visit(me, sit, rise): boolean {
      mutex.acquire(me);
      const room = lab.call(() => waiting.load() < WAITING_CHAIRS);
      if (room) lab.call(() => void waiting.add(1));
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
      // Being woken to an empty room means closing time.
      const open = lab.call(() => waiting.load() > 0);
      if (open) lab.call(() => void waiting.add(-1));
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

function inMonitor(lab: Lab, { discipline }: Settings): Shop {
  const [FREE, TAKEN, DONE, CLOSED] = [0, 1, 2, 3];
  const monitor = new SemaphoreMonitor(lab, discipline);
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
        if (lab.call(() => waiting.value === WAITING_CHAIRS)) return true;
        lab.call(() => void waiting.value++);
        chairFree.waitUntil(() => chair.value === FREE);
        lab.call(() => void waiting.value--);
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
    create: (lab, settings) => barberShop(lab, settings, onSemaphores(lab)),
  },
  {
    ...common,
    name: 'sleeping-barber-monitor',
    summary: 'the same shop as a monitor',
    disciplines,
    create: (lab, settings) => barberShop(lab, settings, inMonitor(lab, settings)),
  },
];
