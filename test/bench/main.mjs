// npm run bench [-- GROUP... --rounds N --against CHECKOUT]: ours and the baselines in turn, as a table of medians and ratios.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { checker } from './checker.mjs';
import * as cluster from './cluster.mjs';
import { benchmarkMutex } from './mutex.mjs';
import * as page from './page.mjs';
import * as scale from './scale.mjs';

const groups = {
  ...cluster,
  async mutex() {
    return (await benchmarkMutex()).flatMap(({ threads, nsPerEntry, timeOverV8, timeOverFutex }) => {
      const row = (rival) => ({
        measure: `mutex, ${threads} thread${threads > 1 ? 's' : ''}, ns per entry, against ${rival}`,
        ours: nsPerEntry.mutex,
      });
      return [
        { ...row('Atomics.Mutex'), theirs: nsPerEntry.v8, ratio: timeOverV8, atMost: 1 },
        { ...row('a bare futex lock'), theirs: nsPerEntry.futex, ratio: timeOverFutex, atMost: 1.2 },
      ];
    });
  },
  checker,
  ...scale,
  ...page,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '5' }, against: { type: 'string' } },
});
const unknown = positionals.find((name) => !Object.hasOwn(groups, name));
if (unknown) throw new Error(`no group "${unknown}"; there are ${Object.keys(groups).join(', ')}`);

const shown = (value) => value?.toLocaleString('en-US', { maximumSignificantDigits: 3 }) ?? '';
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}\n`);
console.log('| measure | ours | baseline | ratio | target |\n| --- | ---: | ---: | ---: | --- |');
for (const name of positionals.length > 0 ? positionals : Object.keys(groups)) {
  for (const { measure, ours, theirs, ratio, atLeast, atMost } of await groups[name](Number(values.rounds), values)) {
    const isMet = (ratio ?? ours) >= (atLeast ?? 0) && (ratio ?? ours) <= (atMost ?? Infinity);
    const target = atLeast ? `≥ ${atLeast}` : atMost ? `≤ ${atMost}` : '';
    console.log(
      `| ${[measure, shown(ours), shown(theirs), shown(ratio), isMet ? target : `${target}, **missed**`].join(' | ')} |`,
    );
  }
}
