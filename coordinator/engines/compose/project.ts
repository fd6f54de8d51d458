// One run's Compose project: the package's docker-compose.yml, with a ready image and without its dashboard.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { packageRoot } from '../../../node/os/installation.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { ending, execute, startApart } from './docker.ts';

export class Project {
  private readonly name = `mutexlab-${randomBytes(4).toString('hex')}`;
  private readonly compose: string[];
  private readonly reaper: { trigger(): void; done: Promise<void> };
  private nodeIds: string[] = [];

  constructor(compose: readonly string[], image: string, nodes: number) {
    const folder = mkdtempSync(join(tmpdir(), 'mutexlab-compose-'));
    const file = join(folder, 'docker-compose.yml');
    writeFileSync(file, JSON.stringify(definition(image, nodes)));
    this.compose = [...compose, '--project-name', this.name, '--file', file];
    const script = fileURLToPath(new URL('./compose-reaper.js', import.meta.url));
    const reaper = startApart([
      process.execPath,
      script,
      folder,
      ...this.compose,
      'down',
      '--volumes',
      '--timeout',
      '0',
    ]);
    const done = ending(reaper, `the containers of the Compose project ${this.name} could not be removed`);
    // A failure is for `down` to report.
    done.catch(() => {});
    this.reaper = { trigger: () => reaper.stdin.end(), done };
  }

  /** Gives the id of the coordinator's container. */
  async up(secret: string): Promise<string> {
    const env = { ...process.env, MUTEXLAB_SECRET: secret };
    await execute([...this.compose, 'up', '--detach'], 'the containers could not be started', { env });
    const [nodeIds, [coordinator]] = await Promise.all([this.idsOf('node'), this.idsOf('coordinator')]);
    this.nodeIds = nodeIds;
    return coordinator;
  }

  /** A container's host name is the start of its id. */
  async tell(host: string, verb: 'kill' | 'start' | 'pause' | 'unpause'): Promise<void> {
    const id = this.nodeIds.find((known) => known === host);
    if (id === undefined) throw new NoVerdictError(`${host} is none of this run's containers`);
    await execute(['docker', verb, id], `docker ${verb} failed`).catch((error: Error) => {
      // Someone else has killed it, which the silence of its link will show.
      if (!/is not (running|paused)/.test(error.message)) throw error;
    });
  }

  down(): Promise<void> {
    this.reaper.trigger();
    return this.reaper.done;
  }

  private async idsOf(service: string): Promise<string[]> {
    const labels = [`project=${this.name}`, `service=${service}`];
    const filters = labels.flatMap((label) => ['--filter', `label=com.docker.compose.${label}`]);
    return (await execute(['docker', 'ps', '--all', '--quiet', ...filters], 'docker ps failed')).split(/\s+/);
  }
}

function definition(image: string, nodes: number): object {
  const { services } = parse(readFileSync(join(packageRoot, 'docker-compose.yml'), 'utf8'), { merge: true });
  const { command, healthcheck, cap_drop, security_opt } = services.node;
  const common = { image, cap_drop, security_opt };
  return {
    services: {
      // The coordinator is the process that runs this; its container only passes connections on.
      coordinator: { ...common, entrypoint: ['sleep', String(2 ** 31 - 1)] },
      node: { ...common, command, healthcheck, environment: ['MUTEXLAB_SECRET'], deploy: { replicas: nodes } },
    },
  };
}
