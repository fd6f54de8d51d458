import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { full } from '../support/checking.ts';
import { mutexlab, scratch, start } from '../support/cli.ts';
import { cable, freePort } from '../support/network.ts';
import { allHold } from '../support/run.ts';

const noSecret = { MUTEXLAB_SECRET: '', MUTEXLAB_SECRET_FILE: '' };

function printed({ output }, pattern) {
  return vi.waitUntil(() => pattern.exec(output.stderr), { timeout: 120_000 });
}

function certify(folder) {
  const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  const curve = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1'];
  execFileSync('openssl', ['req', '-x509', '-nodes', ...curve, ...subject, '-keyout', key, '-out', cert], {
    stdio: 'ignore',
  });
  return { tls: { key: readFileSync(key), cert: readFileSync(cert) }, trust: { NODE_EXTRA_CA_CERTS: cert } };
}

/** Makes a node's monotonic clock start `aheadMs` ahead, and run at `rate`. */
function skew(folder, aheadMs, rate) {
  const file = join(folder, `skew-${aheadMs}.cjs`);
  writeFileSync(
    file,
    `process.hrtime = Object.assign(() => {
      const ms = ${aheadMs} + ${rate} * Number(process.hrtime.bigint()) / 1e6;
      return [Math.floor(ms / 1000), (ms % 1000) * 1e6];
    }, process.hrtime);`,
  );
  return { NODE_OPTIONS: `--require ${JSON.stringify(file)}` };
}

test('nodes that start first, behind TLS, with clocks that disagree in time and in rate, give the right verdict', async () => {
  const folder = scratch();
  const { tls, trust } = certify(folder);
  const env = { MUTEXLAB_SECRET: 'known to all three', ...trust };
  const port = await freePort();
  const front = await cable(() => port, tls);
  const nodes = [];
  for (const clock of [skew(folder, 9e9, 3), skew(folder, 0, 0.5)]) {
    const own = await freePort();
    const addresses = ['--listen', `127.0.0.1:${own}`, '--advertise', (await cable(() => own, tls)).url];
    nodes.push(start(['node', '--join', front.url, ...addresses], { env: { ...env, ...clock } }));
  }
  await Promise.all(nodes.map((node) => printed(node, /waiting for wss:/)));

  const flags = ['--engine=remote', `--listen=${port}`, '--nodes=2', '--entries=30', '--out=out', '--json'];
  const { status, stdout, stderr, cwd } = await mutexlab(['run', ...flags], { env });
  const { properties, messages, resource } = JSON.parse(stdout);
  expect([status, properties, messages.total, resource.value]).toEqual([0, allHold, 120, 60]);
  expect(readFileSync(join(cwd, 'out/n0.log'), 'utf8') + readFileSync(join(cwd, 'out/n1.log'), 'utf8')).toContain(
    '"url":"wss:',
  );

  const ends = await Promise.all(nodes.map(({ done }) => done));
  const saved = readdirSync(join(cwd, 'out')).map((name) => readFileSync(join(cwd, 'out', name), 'latin1'));
  expect(ends.map(({ status }) => status)).toEqual([0, 0]);
  expect([stdout, stderr, ...saved, ...ends.map(({ stderr }) => stderr)].join()).not.toContain(env.MUTEXLAB_SECRET);
});

test.runIf(full)(
  'a generated secret is in a private file for as long as the run lasts, which a clock a day ahead does not shorten',
  async () => {
    const run = start(['run', '--engine=remote', '--listen=0', '--nodes=1', '--duration=1s', '--json'], {
      env: noSecret,
    });
    const [, url, file] = await printed(run, /--join (\S+)\n.*MUTEXLAB_SECRET_FILE=(.+)\n/);
    const secret = readFileSync(file, 'utf8').trim();
    expect(statSync(file).mode & 0o077).toBe(0);
    const env = { ...noSecret, MUTEXLAB_SECRET_FILE: file, ...skew(scratch(), 86_400_000, 1) };
    expect((await mutexlab(['node', '--join', url], { env })).status).toBe(0);

    const { stdout, stderr } = await run.done;
    const { properties, entries, entriesPerSecond } = JSON.parse(stdout);
    expect([properties, existsSync(file)]).toEqual([allHold, false]);
    // The last exit is stamped by the node's clock, with the estimated offset taken off.
    expect(entries / entriesPerSecond).toBeGreaterThan(0.9);
    expect(entries / entriesPerSecond).toBeLessThan(600);
    expect(stdout + stderr).not.toContain(secret);
  },
);

test.each([
  [['node', '--join', 'ws://127.0.0.1:1'], noSecret, 2, /needs the cluster's secret in MUTEXLAB_SECRET/],
  [['node', '--join', 'ws://me:hidden@127.0.0.1:1'], noSecret, 2, /^(?!.*hidden).*--join: expected an address/],
  [['run'], { ...noSecret, MUTEXLAB_SECRET_FILE: 'absent' }, 2, /MUTEXLAB_SECRET_FILE cannot be read/],
  [['run', '--engine=compose'], { PATH: '' }, 3, /needs Docker, but there is no docker command/],
])('%j is refused in one line', async (args, env, status, reason) => {
  const outcome = await mutexlab(args, { env });
  expect([outcome.status, outcome.stderr.trim().split('\n')]).toEqual([status, [expect.stringMatching(reason)]]);
});
