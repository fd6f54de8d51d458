// Small programs whose point is the set of their histories.
import type { Memory, Word } from '../core/memory.ts';
import type { Program, ProgramDefinition } from '../core/program.ts';

function values(words: Record<string, Word>): () => string {
  return () =>
    Object.entries(words)
      .map(([name, word]) => `${name} = ${word.load()}`)
      .join(', ');
}

/** A register is private to its thread, so writing it is no step. It is a word only so that final states show it. */
function setRegister(memory: Memory, register: Word, value: number): void {
  memory.withoutStep(() => register.store(value));
}

const pair = { fixed: true, minThreads: 2, maxThreads: 2 };

export const interleavings: readonly ProgramDefinition[] = [
  {
    name: 'independent-steps',
    summary: 'each thread takes --entries steps on a variable of its own',
    finite: true,
    check: { threads: 3, entries: 2 },
    create(machine, { threads }): Program {
      const steps = machine.words('steps', threads);
      return {
        round: (me) => void steps[me].add(1),
        finish: values(Object.fromEntries(steps.map((word, thread) => [`steps[${thread}]`, word]))),
      };
    },
  },
  {
    name: 'lost-update',
    summary: 'each thread runs x = x + 1, --entries times',
    finite: true,
    check: { threads: 2, entries: 3 },
    create(machine): Program {
      const x = machine.word('x');
      return { round: () => x.store(x.load() + 1), finish: values({ x }) };
    },
  },
  {
    ...pair,
    name: 'at-most-once',
    summary: 'x = y + 1 beside y = y + 1: each looks atomic',
    create(machine): Program {
      const [x, y] = [machine.word('x'), machine.word('y')];
      return { round: (me) => (me === 0 ? x : y).store(y.load() + 1), finish: values({ x, y }) };
    },
  },
  {
    ...pair,
    name: 'at-most-once-broken',
    summary: 'x = y + 1 beside y = x + 1: an outcome that no order of the two statements gives',
    create(machine): Program {
      const [x, y] = [machine.word('x'), machine.word('y')];
      return { round: (me) => (me === 0 ? x.store(y.load() + 1) : y.store(x.load() + 1)), finish: values({ x, y }) };
    },
  },
  {
    ...pair,
    name: 'wait-for-write',
    summary: "a loop waits for another thread's one write; it needs weak fairness to end",
    create(machine): Program {
      const done = machine.word('done');
      return {
        round: (me) => (me === 0 ? machine.until(() => done.load() === 1) : done.store(1)),
        finish: values({ done }),
      };
    },
  },
  {
    ...pair,
    name: 'await-toggle',
    summary: 'a thread awaits a flag that another keeps toggling; it needs strong fairness to get through',
    create(machine): Program {
      const [flag, done] = [machine.word('flag'), machine.word('done')];
      function toggle(): boolean {
        flag.store(1);
        flag.store(0);
        return done.load() === 1;
      }
      return {
        round: (me) =>
          me === 0
            ? machine.until(toggle)
            : machine.await(
                () => flag.load() === 1,
                () => done.store(1),
              ),
        finish: values({ flag, done }),
      };
    },
  },
  {
    ...pair,
    name: 'store-buffering',
    summary: 'x = 1; r0 = y beside y = 1; r1 = x: both can read 0 under tso and pso',
    create(machine): Program {
      const [x, y, r0, r1] = ['x', 'y', 'r0', 'r1'].map((name) => machine.word(name));
      return {
        round(me): void {
          if (me === 0) {
            x.store(1);
            setRegister(machine, r0, y.load());
          } else {
            y.store(1);
            setRegister(machine, r1, x.load());
          }
        },
        finish: values({ r0, r1 }),
      };
    },
  },
  {
    ...pair,
    name: 'message-passing',
    summary: 'data = 1; flag = 1 beside r0 = flag; r1 = data: under pso the flag can arrive first',
    create(machine): Program {
      const [data, flag, r0, r1] = ['data', 'flag', 'r0', 'r1'].map((name) => machine.word(name));
      return {
        round(me): void {
          if (me === 0) {
            data.store(1);
            flag.store(1);
          } else {
            setRegister(machine, r0, flag.load());
            setRegister(machine, r1, data.load());
          }
        },
        finish: values({ r0, r1 }),
      };
    },
  },
];
