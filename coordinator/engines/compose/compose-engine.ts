// Each node is a container. The coordinator stays in this process, and is reached through a container of its own.
import { relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { generateSecret, givenSecret } from '../../../node/secret.ts';
import { messageOf, NoVerdictError } from '../../../shared/errors.ts';
import { printNotice } from '../../cli/output.ts';
import { packageRoot } from '../../installation.ts';
import type { RealSetup } from '../real-engine.ts';
import { JoinedEngine } from '../remote/joined-engine.ts';
import type { Strike } from '../remote/messages.ts';
import type { Seat } from '../remote/seat.ts';
import { ending, findCompose, startApart } from './docker.ts';
import { ensureImage, imageRoot } from './image.ts';
import { Project } from './project.ts';
import { serveThrough } from './tunnel.ts';

const verbs = { kill: 'kill', pause: 'pause', resume: 'unpause' } as const;

export class ComposeEngine extends JoinedEngine {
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
    await this.project?.down().catch((error: unknown) => printNotice(`warning: ${messageOf(error)}`));
  }

  protected async strike(seat: Seat, strike: Strike): Promise<void> {
    await this.project?.tell(seat.host, verbs[strike]);
    if (strike === 'kill') this.guests.dismiss(seat, 'was killed by a fault');
  }

  protected async summon(seat: Seat): Promise<void> {
    await this.project?.tell(seat.host, 'start');
  }

  protected canAnswer(seat: Seat): boolean {
    return !seat.isPaused;
  }

  private async bringUp(signal: AbortSignal): Promise<void> {
    const compose = await findCompose(signal);
    const image = await ensureImage(signal, printNotice);
    signal.throwIfAborted();
    this.project = new Project(compose, image, this.seats.length);
    const container = await this.project.up(this.secret);
    signal.throwIfAborted();
    const script = relative(packageRoot, fileURLToPath(new URL('./relay.js', import.meta.url))).replaceAll(sep, '/');
    const relay = startApart(['docker', 'exec', '--interactive', container, 'node', `${imageRoot}/${script}`], {
      signal,
    });
    serveThrough(relay, this.reception.server);
    const lost = "the link to the coordinator's container broke";
    const broke = (error: unknown = new NoVerdictError(lost)): void => {
      if (!signal.aborted) this.fail(error);
    };
    ending(relay, lost).then(() => broke(), broke);
  }
}
