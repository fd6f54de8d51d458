import type { Semaphore } from '../../node/memory/machine.ts';
import type { Word, WordOptions } from '../../node/memory/memory.ts';
import type { Lab } from '../../node/memory/program.ts';
import type { Region } from '../../node/memory/region.ts';
import { SharedMachine } from '../../node/memory/shared-machine.ts';
import { sleep } from '../../node/memory/shared-memory.ts';
import { listed } from '../../shared/words.ts';
import { Board, Figure } from './board.ts';
import { OvertakingMeter } from './overtaking.ts';
import { WatchedWord, type Watcher } from './watched-word.ts';

const SHAKE_CHANCE = 1 / 6;
const SHAKE_MS = 0.001;
const WORK_SPINS = 4;
/** A spinning thread says what it spins on once in this many yields. */
const YIELDS_PER_REPORT = 32;

/** One real thread's machine, which keeps the figures for the judge. */
export class WatchedLab extends SharedMachine implements Lab, Watcher {
  readonly board: Board;
  readonly broken = new Set<string>();
  /** While this lasts, the thread stumbles at random between its steps, so that narrow races come out. */
  shakesLeft = 0;
  private readonly figures: Float64Array;
  private quiet = false;
  private readonly overtaking: OvertakingMeter;
  private hadToWait = false;
  private counterRead = 0;
  private context = '';
  private reads: Set<WatchedWord> | undefined;

  constructor(
    region: Region,
    threads: number,
    private readonly me: number,
    private readonly guardsCounter: boolean,
  ) {
    super(region, '', threads);
    this.board = new Board(region, threads);
    this.overtaking = new OvertakingMeter(region);
    this.figures = this.board.figures[me];
  }

  ask(): void {
    this.overtaking.ask();
    this.hadToWait = false;
  }

  enter(): void {
    const { board, figures } = this;
    const overtaken = this.overtaking.enter();
    if (overtaken > figures[Figure.overtaking]) figures[Figure.overtaking] = overtaken;
    if (this.hadToWait) figures[Figure.contended]++;
    if (!this.guardsCounter) return;
    if (Atomics.add(board.inside, 0, 1) > 0) figures[Figure.overlaps]++;
    this.counterRead = board.counter[0];
  }

  act(): void {
    this.pause(WORK_SPINS);
    if (this.shakesLeft > 0) this.shake(0.5);
    this.figures[Figure.headway]++;
    if (!this.guardsCounter) return;
    this.board.counter[0] = this.counterRead + 1;
    this.figures[Figure.counterWrites]++;
    Atomics.sub(this.board.inside, 0, 1);
  }

  observe(body: () => void): void {
    this.quietly(() => this.await(() => true, body));
  }

  override quietly<Result>(body: () => Result): Result {
    const before = this.quiet;
    this.quiet = true;
    const result = body();
    this.quiet = before;
    return result;
  }

  override assert(holds: boolean, rule: string): void {
    if (!holds && !this.broken.has(rule)) this.board.broken[this.me].write([...this.broken.add(rule)].join('\n'));
  }

  override note(text: string): void {
    this.context = text.startsWith('waits') ? text : '';
  }

  override semaphore(name: string, permits: number, limit?: number): Semaphore {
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

  override until(condition: () => boolean): void {
    if (condition()) return;
    this.mustWait();
    super.until(condition);
  }

  beforeStep(word: WatchedWord): void {
    this.reads?.add(word);
    if (this.quiet) return;
    if (this.shakesLeft > 0) this.shake(SHAKE_CHANCE);
    this.overtaking.beforeStep();
  }

  afterWrite(): void {
    this.figures[Figure.writes]++;
    if (!this.quiet) this.overtaking.startWaiting();
  }

  beforeSleep(word: WatchedWord, value: number): void {
    this.mustWait();
    this.board.waits[this.me].write(this.context || `sleeps on ${word.describe(value)}`);
    this.figures[Figure.waits]++;
    this.figures[Figure.asleep] = 1;
  }

  afterSleep(): void {
    this.figures[Figure.asleep] = 0;
  }

  protected override wordAt(cells: Int32Array, index: number, name: string, options: WordOptions): Word {
    return new WatchedWord(cells, index, name, options, this);
  }

  protected override giveWay(ms: number): void {
    const words = [...(this.reads ?? [])];
    this.reads = undefined;
    if (words.length > 0) {
      const tested = listed(words.map((word) => word.describe(word.load())));
      this.board.waits[this.me].write(this.context || `keeps testing ${tested}`);
    }
    if (++this.figures[Figure.waits] % YIELDS_PER_REPORT === 0) this.reads = new Set();
    super.giveWay(ms);
  }

  private mustWait(): void {
    if (this.quiet) return;
    this.overtaking.startWaiting();
    this.hadToWait = true;
  }

  private shake(chance: number): void {
    if (Math.random() >= chance) return;
    this.shakesLeft--;
    sleep(SHAKE_MS);
  }
}
