import { execFileSync, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { mutexlab, mutexlabJson, root, scratch, start } from '../../support/cli.ts';
import { docker, hasDockerFor } from '../../support/docker.ts';
import { allHold } from '../../support/run.ts';

const patiently = { timeout: 120_000, interval: 200 };

/** The containers, networks and volumes of the engine's projects. */
async function belongings() {
  const lists = await Promise.all([
    docker('ps', '--all', '--format={{.Names}}'),
    docker('network', 'ls', '--format={{.Name}}'),
    docker('volume', 'ls', '--format={{.Name}}'),
  ]);
  return lists.join('\n').match(/^mutexlab-[\da-f]{8}[_-].*/gm) ?? [];
}

/** The published files in a node_modules of their own, beside the production dependencies alone. Gives the command. */
function install(folder) {
  const home = join(folder, 'node_modules/mutexlab');
  const { files, dependencies, bin } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  for (const name of ['package.json', ...files]) {
    if (existsSync(join(root, name))) cpSync(join(root, name), join(home, name), { recursive: true });
  }
  for (const name of Object.keys(dependencies)) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(root, 'node_modules', name), link, 'junction');
  }
  return join(home, bin.mutexlab);
}

/**
 * Gives an environment in which Docker's commands, like those from a snap, cannot use the temporary folder. They fail if
 * they are started in it, or if an argument names it.
 */
function asFromSnap(folder) {
  const [wrappers, temporary] = [join(folder, 'bin'), join(folder, 'temp')];
  for (const each of [wrappers, temporary]) mkdirSync(each);
  const wrapper = `#!/bin/sh
case "$(pwd) $*" in *"$TMPDIR"*) echo "error: a snap cannot read $TMPDIR" >&2; exit 1 ;; esac
PATH=\${PATH#*:}
exec "\${0##*/}" "$@"`;
  for (const name of ['docker', 'docker-compose']) writeFileSync(join(wrappers, name), wrapper, { mode: 0o755 });
  return { ...process.env, PATH: `${wrappers}:${process.env.PATH}`, TMPDIR: temporary };
}

describe.runIf(await hasDockerFor('the compose engine'))('the compose engine', { timeout: 600_000 }, () => {
  test('gives the counts of the process engine, installed under umask 077 with Docker from a snap, and leaves nothing', async () => {
    const cwd = scratch();
    const flags = ['run', '--nodes', '3', '--entries', '30'];
    // Only their owner can read the installed files, and whatever the command writes.
    const bin = install(cwd);
    execFileSync('chmod', ['-R', 'go=', join(cwd, 'node_modules/mutexlab')]);
    // An image from an earlier run would be reused, and its build would go untested.
    appendFileSync(bin, `\n// ${randomUUID()}\n`);
    const env = asFromSnap(cwd);
    const { stdout: output, stderr } = spawnSync(
      'sh',
      ['-c', 'umask 077; exec "$@"', 'sh', process.execPath, bin, ...flags, '--engine', 'compose', '--json'],
      { cwd, env, encoding: 'utf8' },
    );
    expect(stderr).toContain('building the image');
    onTestFinished(() => docker('rmi', '--no-prune', /mutexlab:\w+/.exec(stderr)[0]));
    expect(output, stderr).not.toBe('');
    const [inContainers, { json: inProcesses }] = [JSON.parse(output), await mutexlabJson(flags)];
    expect(inContainers.messages.total).toBe(360);
    for (const key of ['properties', 'entries', 'messages', 'resource'])
      expect(inContainers[key]).toEqual(inProcesses[key]);
    expect(readFileSync(join(cwd, inContainers.out, 'n2.log'), 'utf8')).toContain('link open');
    expect([await belongings(), readdirSync(env.TMPDIR)]).toEqual([[], []]);
  });

  test("crash and pause act on the containers, and the user's work runs in them", async () => {
    const cwd = scratch();
    const since = String(Date.now() / 1000);
    writeFileSync(
      join(cwd, 'work.ts'),
      "import os from 'node:os';\nexport default () => console.log(os.userInfo().username);",
    );
    const faults = [
      'crash node=holder after=5 for=100ms',
      'pause node=holder after=20 for=2s',
      'pause node=n0 after=55',
    ];
    const flags = ['--engine=compose', '--nodes=3', '--entries=20', '--recovery=regroup', '--work=work.ts'];
    const { json } = await mutexlabJson(['run', ...flags, ...faults.map((fault) => `--fault=${fault}`)], { cwd });
    expect(json.properties).toEqual(allHold);
    expect(json.faults.map(({ fired }) => fired)).toEqual([1, 1, 1]);
    expect(json.resource.refused).toBeGreaterThan(0);
    expect(readFileSync(join(cwd, json.out, 'n1.out'), 'utf8')).toMatch(/^node\n/);

    const format = '--format={{.Action}} {{.Actor.Attributes.name}}';
    const events = await docker('events', `--since=${since}`, `--until=${Date.now() / 1000}`, format);
    const onNodes = events.match(/^(start|kill|pause|unpause)(?= mutexlab-[\da-f]{8}[_-]node)/gm);
    expect(onNodes.join(' ')).toMatch(/kill (start pause|pause start) unpause pause/);
    expect(await belongings()).toEqual([]);
  });

  test('shows the log of a container that dies at its start, without waiting for it to join', async () => {
    const base = process.env.NODE_IMAGE || `node:${Number.parseInt(process.versions.node, 10)}-slim`;
    const broken = 'mutexlab-test-broken-base';
    execFileSync('docker', ['build', '--quiet', '--tag', broken, '-'], {
      input: `FROM ${base}\nENV NODE_OPTIONS=--no-such-option`,
    });
    onTestFinished(() => docker('rmi', broken));
    const flags = ['run', '--engine=compose', '--nodes=1', '--join-timeout=1h'];
    const { status, stderr } = await mutexlab(flags, { env: { NODE_IMAGE: broken } });
    onTestFinished(() => docker('rmi', /mutexlab:\w+/.exec(stderr)[0]));
    expect([status, await belongings()], stderr).toEqual([3, []]);
    expect(stderr).toMatch(/has ended. The end of its log:\n.*--no-such-option/);
  });

  test.each([
    ['Ctrl-C', 'SIGINT'],
    ['a SIGKILL', 'SIGKILL'],
  ])('takes everything down after %s', async (_, signal) => {
    const { child, cwd, done } = start(
      ['run', '--engine=compose', '--nodes=1', '--duration=1h', '--out=out', '--json'],
      {
        detached: true,
      },
    );
    await vi.waitFor(() => expect(readFileSync(join(cwd, 'out/n0.log'), 'utf8')).toContain('"start"'), patiently);
    expect(await belongings()).toHaveLength(3);
    process.kill(-child.pid, signal);
    const { stdout } = await done;
    if (signal === 'SIGINT') expect([JSON.parse(stdout).ending, await belongings()]).toEqual(['interrupted', []]);
    else await vi.waitFor(async () => expect(await belongings()).toEqual([]), patiently);
  });
});
