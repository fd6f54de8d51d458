// One run's Compose project: the package's docker-compose.yml, with a ready image and without its dashboard.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { packageRoot } from '../../../node/os/installation.ts';
import { endOfLog } from '../../../node/os/last-lines.ts';
import { NoVerdictError } from '../../../shared/util/errors.ts';
import { ending, execute, startDetached } from './docker.ts';

/** Compose would read a `.env` file in the user's own folder. */
const cwd = sep;

export class Project {
  private readonly name = `mutexlab-${randomBytes(4).toString('hex')}`;
  private readonly compose: string[];
  private readonly definition: string;
  private readonly reaper: { trigger(): void; done: Promise<void> };
  private nodeIds: string[] = [];

  constructor(compose: readonly string[], image: string, nodes: number) {
    this.definition = JSON.stringify(definitionOf(image, nodes));
    this.compose = [...compose, '--project-name', this.name, '--file', '-'];
    const script = fileURLToPath(new URL('./compose-reaper.js', import.meta.url));
    const down = [...this.compose, 'down', '--volumes', '--timeout', '0'];
    const reaper = startDetached([process.execPath, script, this.definition, ...down], { cwd });
    const done = ending(reaper, `the containers of the Compose project ${this.name} could not be removed`);
    // A failure is for `down` to report.
    done.catch(() => {});
    this.reaper = { trigger: () => reaper.stdin.end(), done };
  }

  /** Gives the id of the coordinator's container. */
  async up(secret: string): Promise<string> {
    const env = { ...process.env, MUTEXLAB_SECRET: secret };
    await execute([...this.compose, 'up', '--detach'], 'the containers could not be started', {
      env,
      cwd,
      input: this.definition,
    });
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

  /** Throws if a container has ended. The error has the end of its log. */
  async assertRunning(): Promise<void> {
    const [id] = await this.idsWith(['status=exited']);
    if (id === undefined) return;
    const logs = startDetached(['docker', 'logs', '--tail', '50', id]);
    const [output] = await Promise.all([Promise.all([text(logs.stdout), text(logs.stderr)]), once(logs, 'close')]);
    throw new NoVerdictError(`the container ${id} has ended. The end of its log:\n${endOfLog(output.join('\n'))}`);
  }

  down(): Promise<void> {
    this.reaper.trigger();
    return this.reaper.done;
  }

  private idsOf(service: string): Promise<string[]> {
    return this.idsWith([`label=com.docker.compose.service=${service}`]);
  }

  private async idsWith(filters: string[]): Promise<string[]> {
    const flags = [`label=com.docker.compose.project=${this.name}`, ...filters].map((filter) => `--filter=${filter}`);
    return (await execute(['docker', 'ps', '--all', '--quiet', ...flags], 'docker ps failed')).match(/\S+/g) ?? [];
  }
}

function definitionOf(image: string, nodes: number): object {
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
