import { AtomicsMachine } from '../../node/memory/atomics/atomics-machine.ts';
import { sleep } from '../../node/memory/atomics/atomics-memory.ts';
import type { Region } from '../../node/memory/atomics/region.ts';
import type { MachineSemaphore } from '../../node/memory/core/machine.ts';
import type { Word, WordOptions } from '../../node/memory/core/memory.ts';
import type { InstrumentedMachine, ThreadSettings } from '../../node/memory/core/program.ts';
import { listed } from '../../shared/util/format.ts';
import { InstrumentedWord, type WordObserver } from './instrumented-word.ts';
import { OvertakingMeter } from './overtaking.ts';
import { PlainStores } from './plain-stores.ts';
import { SharedStats, Stat } from './shared-stats.ts';

const JITTER_CHANCE = 1 / 6;
const JITTER_MS = 0.001;
const WORK_SPINS = 4;
/** An overlap that a store buffer causes is rare, so the section must be long enough to lose an update in it. */
const LONG_WORK_SPINS = 60;
const THINK_SPINS = 200;
/** A spinning thread says what it spins on once in this many yields. */
const YIELDS_PER_REPORT = 32;

/** One real thread's machine, which keeps the figures for the judge. */
export class InstrumentedThread extends AtomicsMachine implements InstrumentedMachine, WordObserver {
  readonly stats: SharedStats;
  readonly plainStores: PlainStores | undefined;
  readonly broken = new Set<string>();
  /** While this is above 0, the thread sometimes yields between its steps, so that rare races happen. */
  jittersLeft = 0;
  private readonly figures: Float64Array;
  private quiet = false;
  /** The meter's atomic instructions would act as fences, so a run with plain stores has none. */
  private readonly overtaking: OvertakingMeter | undefined;
  private hadToWait = false;
  private counterRead = 0;
  private context = '';
  private reads: Set<InstrumentedWord> | undefined;

  constructor(
    region: Region,
    { threads, memory }: Pick<ThreadSettings, 'threads' | 'memory'>,
    private readonly me: number,
    private readonly guardsCounter: boolean,
  ) {
    super(region, '', threads);
    this.stats = new SharedStats(region, threads);
    this.plainStores = memory === 'sc' ? undefined : new PlainStores(region);
    this.overtaking = this.plainStores ? undefined : new OvertakingMeter(region);
    this.figures = this.stats.figures[me];
  }

  ask(): void {
    // A store buffer shows only when two threads ask at the same moment, so neither must be waiting all the time.
    if (this.plainStores) this.pause(Math.random() * THINK_SPINS);
    this.overtaking?.ask();
    this.hadToWait = false;
  }

  enter(): void {
    const { stats, figures } = this;
    const overtaken = this.overtaking?.enter() ?? 0;
    if (overtaken > figures[Stat.overtaking]) figures[Stat.overtaking] = overtaken;
    if (this.hadToWait) figures[Stat.contended]++;
    if (!this.guardsCounter) return;
    if (Atomics.add(stats.inside, 0, 1) > 0) figures[Stat.overlaps]++;
    this.counterRead = stats.counter[0];
  }

  act(): void {
    this.pause(this.plainStores ? LONG_WORK_SPINS : WORK_SPINS);
    if (this.jittersLeft > 0) this.jitter(0.5);
    this.figures[Stat.progress]++;
    if (!this.guardsCounter) return;
    this.stats.counter[0] = this.counterRead + 1;
    this.figures[Stat.counterWrites]++;
    Atomics.sub(this.stats.inside, 0, 1);
  }

  observe(body: () => void): void {
    this.withoutStep(() => this.await(() => true, body));
  }

  override fence(): void {
    this.plainStores?.fence();
  }

  override withoutStep<Result>(body: () => Result): Result {
    const before = this.quiet;
    this.quiet = true;
    const result = body();
    this.quiet = before;
    return result;
  }

  override assert(holds: boolean, rule: string): void {
    if (!holds && !this.broken.has(rule)) this.stats.broken[this.me].write([...this.broken.add(rule)].join('\n'));
  }

  override note(text: string): void {
    this.context = text.startsWith('waits') ? text : '';
  }

  override semaphore(name: string, permits: number, limit?: number): MachineSemaphore {
    const semaphore = super.semaphore(name, permits, limit);
    const context = `waits in P(${name})`;
    const claim = (me: number): void => {
      this.context = context;
      semaphore.claim(me);
      this.context = '';
    };
    return {
      acquire(me): void {
        semaphore.reserve(me);
        claim(me);
      },
      reserve: (thread) => semaphore.reserve(thread),
      claim,
      release: () => semaphore.release(),
    };
  }

  override spin(round: number): void {
    this.mustWait();
    super.spin(round);
  }

  beforeStep(word: InstrumentedWord): void {
    this.reads?.add(word);
    if (this.quiet) return;
    if (this.jittersLeft > 0) this.jitter(JITTER_CHANCE);
    this.overtaking?.beforeStep();
  }

  afterWrite(changes: boolean): void {
    if (changes) this.figures[Stat.writes]++;
    if (!this.quiet) this.overtaking?.startWaiting();
  }

  beforeSleep(word: InstrumentedWord, value: number): void {
    this.mustWait();
    this.stats.waits[this.me].write(this.context || `sleeps on ${word.describe(value)}`);
    this.figures[Stat.waits]++;
    this.figures[Stat.asleep] = 1;
  }

  afterSleep(): void {
    this.figures[Stat.asleep] = 0;
  }

  protected override wordAt(cells: Int32Array, index: number, name: string, options: WordOptions): Word {
    return new InstrumentedWord(cells, index, name, options, this);
  }

  protected override giveWay(ms: number): void {
    const words = [...(this.reads ?? [])];
    this.reads = undefined;
    if (words.length > 0) {
      const tested = listed(words.map((word) => word.describe(word.load())));
      this.stats.waits[this.me].write(this.context || `keeps testing ${tested}`);
    }
    if (++this.figures[Stat.waits] % YIELDS_PER_REPORT === 0) this.reads = new Set();
    super.giveWay(ms);
  }

  private mustWait(): void {
    if (this.quiet) return;
    this.overtaking?.startWaiting();
    this.hadToWait = true;
  }

  private jitter(chance: number): void {
    if (Math.random() >= chance) return;
    this.jittersLeft--;
    sleep(JITTER_MS);
  }
}
