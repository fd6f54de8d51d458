import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { explainUsageError } from '../../dist/coordinator/cli/io/advice.js';
import { exitStatusOfRuns, exitStatusOfStoppedCluster } from '../../dist/coordinator/cli/io/exit-status.js';
import { formatComparison } from '../../dist/coordinator/terminal/comparison.js';
import { formatRun } from '../../dist/coordinator/terminal/run-summary.js';
import { compare } from '../compare/support.ts';
import { mutexlab, root } from '../support/cli.ts';
import { run } from '../support/run.ts';

test('the help has one heading for each kind of user, and fits into 80 columns', async () => {
  const { stdout } = await mutexlab(['--help']);
  const headings = stdout.match(/^\w[^:\n]*(?=:$)/gm).map((heading) => heading.split(',')[0]);
  expect(headings).toEqual([
    'Options',
    'Run a cluster',
    'Check your own algorithm',
    'Test a real lock',
    'Teach a class',
  ]);
  const [commands, manual] = stdout.split('The manual begins at ');
  expect(commands.split('\n').filter((line) => line.length > 80)).toEqual([]);
  expect(existsSync(manual.trim())).toBe(true);
});

test.each([
  ['check --protocol misra', "unknown option '--protocol'", 'as in: mutexlab check misra'],
  ['compare misra raymond', "too many arguments for 'compare'.", 'as in --protocols misra,raymond'],
  ['report', "missing required argument 'dir'", `'dir'; see "mutexlab report --help"`],
  ['-v', "unknown option '-v'", 'see "mutexlab --help"'],
  ['xyzzy', "unknown command 'xyzzy'", 'see "mutexlab --help"'],
])('"%s" is answered with what to do', (command, error, advice) => {
  expect(explainUsageError(`error: ${error}\n`, command.split(' '))).toContain(advice);
});

test.for([
  ['run examples/lost-reply.yaml', join(root, 'examples')],
  ['compare --protocols misra raymond', 'as in --protocols misra,raymond'],
  ['new Mine.java', 'exec:COMMAND'],
])('"%s" is refused with advice, and writes nothing', async ([command, advice]) => {
  const { status, stderr, cwd } = await mutexlab(command.split(' '));
  expect([status, stderr, readdirSync(cwd)]).toEqual([2, expect.stringContaining(advice), []]);
});

test('a command that was stopped between two runs gives no verdict', () => {
  const [holds, violated] = ['holds', 'violated'].map((exclusion) => ({ properties: { exclusion } }));
  expect(exitStatusOfRuns([holds, holds], 2)).toBe(0);
  expect(exitStatusOfRuns([holds], 2)).toBe(3);
  expect(exitStatusOfRuns([violated], 2)).toBe(1);
});

test.each([
  [{}, {}, 0],
  [{}, { progress: 'holds' }, 0],
  [{}, { progress: 'violated' }, 3],
  [{ integrity: 'unknown' }, {}, 3],
  [{ integrity: 'violated' }, {}, 1],
])(
  'a live cluster that is stopped while someone waits, with %j and expecting %j, exits %i',
  (others, expected, status) => {
    const properties = { exclusion: 'holds', progress: 'unknown', integrity: 'holds', ...others };
    expect(exitStatusOfStoppedCluster(properties, expected)).toBe(status);
  },
);

test('a tiny run, and one with faults, has no note on warm-up', async () => {
  const hasNote = async (settings) => {
    const result = await run({ nodes: 2, ...settings });
    return formatRun({ ...result, scenario: { ...result.scenario, engine: 'process' } }, 'x').includes('--warmup');
  };
  const runs = [{ entries: 20 }, { entries: 3 }, { entries: 20, faults: ['delay by=1ms'] }];
  expect(await Promise.all(runs.map(hasNote))).toEqual([true, false, false]);
});

test('a comparison repeats its summary only if that would scroll out of the terminal', async () => {
  const comparison = await compare({ protocols: 'central,raymond', nodes: '2,3', entries: 2 });
  const titles = (height) => formatComparison(comparison, 'out', 100, height).match(/^(Summary|Cost|Which)/gm);
  expect(titles(200)).toEqual(['Summary', 'Cost', 'Which']);
  expect(titles(24)).toEqual(['Summary', 'Cost', 'Summary', 'Which']);
});
