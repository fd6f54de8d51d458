// Each node is a container. The coordinator stays in this process, and is reached through a container of its own.
import { relative, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { generateSecret, givenSecret } from '../../../node/net/secret.ts';
import { packageRoot } from '../../../node/os/installation.ts';
import type { ProcessAction } from '../../../shared/control/agent-messages.ts';
import { messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import type { RealSetup } from '../real/real-engine.ts';
import { AgentEngine } from '../remote/agent-engine.ts';
import type { NodeSlot } from '../remote/node-slot.ts';
import { ending, findCompose, startDetached } from './docker.ts';
import { ensureImage, imageRoot } from './image.ts';
import { Project } from './project.ts';
import { serveThrough } from './tunnel.ts';

const verbs = { kill: 'kill', pause: 'pause', resume: 'unpause' } as const;

const watchMs = 500;

export class ComposeEngine extends AgentEngine {
  private readonly closing = new AbortController();
  private opening: Promise<void> = Promise.resolve();
  private project: Project | null = null;

  constructor(
    setup: RealSetup,
    private readonly secret: string = givenSecret() ?? generateSecret(),
  ) {
    super(setup, { secret, say: () => {} });
  }

  canRestart(): boolean {
    return true;
  }

  protected open(): Promise<void> {
    this.opening = this.bringUp(this.closing.signal);
    return this.opening;
  }

  protected async close(): Promise<void> {
    this.closing.abort();
    // Containers that were still being made would escape the removal.
    await this.opening.catch(() => {});
    await this.project?.down().catch((error: unknown) => this.setup.notify(`warning: ${messageOf(error)}`));
  }

  protected async inject(slot: NodeSlot, action: ProcessAction): Promise<void> {
    await this.project?.tell(slot.host, verbs[action]);
    if (action === 'kill') this.agents.disconnect(slot, 'was killed by a fault');
  }

  protected async startAgent(slot: NodeSlot): Promise<void> {
    await this.project?.tell(slot.host, 'start');
  }

  protected canAnswer(slot: NodeSlot): boolean {
    return !slot.isPaused;
  }

  private async bringUp(signal: AbortSignal): Promise<void> {
    const compose = await findCompose(signal);
    const image = await ensureImage(signal, this.setup.notify);
    signal.throwIfAborted();
    this.project = new Project(compose, image, this.slots.length);
    const container = await this.project.up(this.secret);
    signal.throwIfAborted();
    const script = relative(packageRoot, fileURLToPath(new URL('./relay.js', import.meta.url))).replaceAll(sep, '/');
    const relay = startDetached(['docker', 'exec', '--interactive', container, 'node', `${imageRoot}/${script}`], {
      signal,
    });
    serveThrough(relay, this.agentServer.server);
    const lost = "the link to the coordinator's container broke";
    const broke = (error: unknown = new NoVerdictError(lost)): void => {
      if (!signal.aborted) this.fail(error);
    };
    // If a container has died, its log says more than the broken link does.
    ending(relay, lost)
      .finally(() => signal.aborted || this.project?.assertRunning())
      .then(() => broke(), broke);
    this.watchLaunch(this.project).catch(broke);
  }

  /** A container that dies at its start never joins, and the user should not have to wait for the time-out. */
  private async watchLaunch(project: Project): Promise<void> {
    while (this.phase === 'launching') {
      await project.assertRunning().catch((error: unknown) => {
        if (this.phase === 'launching') throw error;
      });
      await sleep(watchMs, null, { ref: false });
    }
  }
}
