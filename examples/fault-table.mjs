// Prints the table in docs/faults.md: which protocol survives which fault, under which recovery.
// It is also an example of the library. Run it with: node examples/fault-table.mjs
import { runScenario } from 'mutexlab';

const protocols = ['ricart-agrawala', 'suzuki-kasami', 'misra'];
const recoveries = ['none', 'retransmit', 'regroup'];
const faults = [
  'drop count=1',
  'drop rate=0.2',
  'duplicate rate=0.2',
  'reorder rate=0.2',
  'delay by=5ms jitter=5ms',
  'partition groups=n0,n1 for=2s',
  'partition groups=n0,n1 mode=hold for=2s',
  'cut from=n0 to=n1',
  'crash node=holder',
  'crash node=n0 for=100ms',
  'pause node=holder for=2s',
  'kill-thread node=n1',
];
const seeds = 10;

async function cell(protocol, recovery, fault) {
  const broken = new Set();
  for (let seed = 1; seed <= seeds; seed++) {
    // Each seed also starts the fault at another entry, and so with another node inside.
    const scenario = { protocol, recovery, seed, threads: 2, entries: 10, faults: [`${fault} after=${20 + seed}`] };
    const result = await runScenario({ engine: 'sim', ...scenario });
    if (result.faults[0].fired === 0) throw new Error(`"${fault}" never fired under ${protocol}`);
    if (result.properties.exclusion !== 'holds' || result.properties.integrity !== 'holds') broken.add('**unsafe**');
    if (result.properties.progress !== 'holds') broken.add('stalls');
  }
  return [...broken].sort().join(', ') || 'holds';
}

const row = (cells) => console.log(`| ${cells.join(' | ')} |`);
row(['fault', 'recovery', ...protocols]);
row(['---', '---', ...protocols.map(() => '---')]);
for (const fault of faults) {
  for (const recovery of recoveries) {
    const cells = [];
    for (const protocol of protocols) cells.push(await cell(protocol, recovery, fault));
    row([recovery === 'none' ? `\`${fault}\`` : '', recovery, ...cells]);
  }
}
