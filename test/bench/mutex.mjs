// The library's Mutex against V8's Atomics.Mutex and a bare three-state futex lock, on a section of one increment.
// V8's needs a flag, so the measuring happens in a child process. The three take turns in the same worker threads.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { Mutex, Region } from '../../dist/node/memory/index.js';
import { median } from './measure.mjs';

const self = fileURLToPath(import.meta.url);
const contenders = ['mutex', 'futex', 'v8'];

/** For each contender, a function that enters so many times. Each has its own loop, so none spoils another's code. */
function loopsOf(region, native) {
  const counter = region.float64('counter');
  const mutex = new Mutex(region, 'bench');
  // 0 is free, 1 is held, and 2 is held with sleepers.
  const word = region.int32('futex');
  const increment = () => void counter[0]++;
  return {
    mutex(entries) {
      for (let entry = 0; entry < entries; entry++) {
        mutex.lock();
        counter[0]++;
        mutex.unlock();
      }
    },
    futex(entries) {
      for (let entry = 0; entry < entries; entry++) {
        if (Atomics.compareExchange(word, 0, 0, 1) !== 0) {
          while (Atomics.exchange(word, 0, 2) !== 0) Atomics.wait(word, 0, 2);
        }
        counter[0]++;
        if (Atomics.exchange(word, 0, 0) === 2) Atomics.notify(word, 0, 1);
      }
    },
    v8(entries) {
      for (let entry = 0; entry < entries; entry++) Atomics.Mutex.lock(native, increment);
    },
  };
}

function serve({ buffer, native, threads }) {
  const region = Region.attach(buffer);
  const loops = loopsOf(region, native);
  const gate = region.int32('gate');
  let turns = 0;
  parentPort.on('message', ({ contender, entries }) => {
    turns++;
    Atomics.add(gate, 0, 1);
    while (Atomics.load(gate, 0) < turns * threads);
    const began = process.hrtime.bigint();
    loops[contender](entries);
    parentPort.postMessage([began, process.hrtime.bigint()]);
  });
}

async function measure(threads, rounds, total) {
  const region = Region.create();
  const counter = region.float64('counter');
  const data = { buffer: region.buffer, native: new Atomics.Mutex(), threads };
  const workers = Array.from({ length: threads }, () => new Worker(self, { workerData: data }));
  const entries = Math.floor(total / threads);

  async function nsPerEntry(contender) {
    counter[0] = 0;
    const replies = workers.map((worker) => once(worker, 'message'));
    for (const worker of workers) worker.postMessage({ contender, entries });
    const times = (await Promise.all(replies)).flat(2).map(Number);
    if (counter[0] !== entries * threads) throw new Error(`${contender} lost updates`);
    return (Math.max(...times) - Math.min(...times)) / counter[0];
  }

  const runs = [];
  // The first two rounds warm up the compiler.
  for (let round = -2; round < rounds; round++) {
    const run = {};
    for (const contender of round % 2 ? contenders : contenders.toReversed())
      run[contender] = await nsPerEntry(contender);
    if (round >= 0) runs.push(run);
  }
  for (const worker of workers) worker.unref();
  const ratio = (ours, theirs) => median(runs.map((run) => run[ours] / run[theirs]));
  return {
    threads,
    nsPerEntry: Object.fromEntries(contenders.map((name) => [name, median(runs.map((run) => run[name]))])),
    timeOverFutex: ratio('mutex', 'futex'),
    timeOverV8: ratio('mutex', 'v8'),
  };
}

/** V8's shared heap is experimental, and now and then crashes the process. Such a run is made again. */
async function measureInChild(settings, triesLeft = 5) {
  const args = ['--harmony-struct', self, JSON.stringify(settings)];
  const { stdout } = await promisify(execFile)(process.execPath, args).catch((error) => {
    if (error.signal === null || (error.stdout === '' && triesLeft === 1)) throw error;
    return error;
  });
  return stdout === '' ? measureInChild(settings, triesLeft - 1) : JSON.parse(stdout);
}

/** One row for each number of threads. The targets are `timeOverFutex` ≤ 1.2 and `timeOverV8` < 1. */
export async function benchmarkMutex() {
  const rows = [];
  for (const threads of [1, 2, 4]) rows.push(await measureInChild({ threads, rounds: 31, entries: 1_000_000 }));
  return rows;
}

if (!isMainThread && workerData?.native) serve(workerData);
else if (process.argv[1] === self) {
  const { threads, rounds, entries } = JSON.parse(process.argv[2]);
  console.log(JSON.stringify(await measure(threads, rounds, entries)));
}
