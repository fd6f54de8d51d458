// What a command must not leave behind: processes, and folders in the temporary folder.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { anyIsAlive, signalAll } from '../../node/process/process-tree.ts';
import { full } from '../support/checking.ts';
import { mutexlab, scratch, start } from '../support/cli.ts';

const isLinux = process.platform === 'linux';

function withOwnTemporaryFolder() {
  const cwd = scratch();
  mkdirSync(join(cwd, 'temp'));
  return { cwd, env: { TMPDIR: join(cwd, 'temp') } };
}

/** Starts a run whose server starts a daemon, and then runs this shell command. */
async function startWithDaemon(then) {
  const options = withOwnTemporaryFolder();
  const command = ['sh', '-c', `setsid sh -c 'sleep 600 & echo $!'; ${then}`];
  const client = `{ name: 'daemon', servers: { hub: { command: () => ${JSON.stringify(command)} } }, connect() {} }`;
  writeFileSync(join(options.cwd, 'client.mjs'), `export default ${client};`);
  const running = start(['run', '--protocol=client.mjs', '--out=out'], options);
  const logged = () => Number(/^\d+(?=\n)/.exec(readFileSync(join(options.cwd, 'out/server-hub.log'), 'utf8'))[0]);
  const daemon = await vi.waitFor(logged, { timeout: 60_000 });
  onTestFinished(() => void (anyIsAlive([daemon]) && signalAll([daemon], 'SIGKILL')));
  return { ...running, leftovers: () => [anyIsAlive([daemon]), readdirSync(options.env.TMPDIR)] };
}

test.runIf(isLinux)('a server that turns itself into a daemon is refused, and the daemon is ended', async () => {
  const { done, leftovers } = await startWithDaemon('exit 0');
  expect(await done).toMatchObject({ status: 3, stderr: expect.stringContaining('it must stay in the foreground') });
  expect(leftovers()).toEqual([false, []]);
});

test.runIf(isLinux)("a server's daemon is ended when the coordinator is killed", async () => {
  const { child, leftovers } = await startWithDaemon('sleep 600');
  expect(leftovers()[0]).toBe(true);
  child.kill('SIGKILL');
  await vi.waitFor(() => expect(leftovers()).toEqual([false, []]), { timeout: 60_000 });
});

test('a batch removes the temporary files of each check', async () => {
  const options = withOwnTemporaryFolder();
  const litter = "import fs from 'node:fs'; import os from 'node:os'; throw fs.mkdtempSync(os.tmpdir() + '/litter');";
  writeFileSync(join(options.cwd, 'litter.mjs'), litter);
  const { stdout } = await mutexlab(['check', 'litter.mjs', '--timeout=10min', '--json'], options);
  expect(JSON.parse(stdout).error).toContain(options.env.TMPDIR);
  expect(readdirSync(options.env.TMPDIR)).toEqual([]);
});

test.runIf(full && !spawnSync('go', ['version']).error)('no build of a Go protocol is left', async () => {
  const options = withOwnTemporaryFolder();
  const commands = [
    'new mine.go',
    'check mine.go peterson --entries=1',
    'compare --protocols=mine.go --engine=sim --nodes=2,3,4,5,6,7 --entries=300',
  ];
  for (const command of commands) expect((await mutexlab(command.split(' '), options)).status).toBe(0);
  expect(readdirSync(options.env.TMPDIR)).toEqual([]);
});
