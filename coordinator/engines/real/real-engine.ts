// The life cycle of a cluster of real processes, wherever they are: launching, running, stopping.

import { monotonicMs, RealClock } from '../../../node/os/real-clock.ts';
import type { ProcessCommand } from '../../../shared/control/process-messages.ts';
import { InputError, messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import { listed } from '../../../shared/util/format.ts';
import type { EngineSetup } from '../core/engine.ts';
import { PeerDirectory } from './peer-directory.ts';

export type RealSetup = EngineSetup & { out: string };

const linkMs = { base: 30_000, perThread: 500 };

export abstract class RealEngine {
  readonly clock: RealClock = new RealClock((error) => this.fail(error));
  protected readonly peers: PeerDirectory = new PeerDirectory((node, command) => this.command(node, command));
  protected phase: 'launching' | 'running' | 'stopping' = 'launching';
  private readonly unlinked = new Set<number>();
  private overdue: NodeJS.Timeout | undefined;
  /** Ends the current phase; with an error, if the launch failed. */
  private endPhase: (error?: unknown) => void = () => {};

  constructor(protected readonly setup: RealSetup) {}

  /** Begins the launch, which is over once every node has been `linked`. */
  protected abstract startNodes(): Promise<void>;
  /** Tells the nodes the clock's origin, and gives their pids. */
  protected abstract begin(): (number | null)[];
  protected abstract command(node: number, command: ProcessCommand): void;
  /** Resolves when every node is gone. */
  protected abstract endNodes(hasRun: boolean): Promise<void>;

  async launch(): Promise<(number | null)[]> {
    const { signal } = this.setup;
    const interrupt = (): void => this.endPhase(new NoVerdictError('interrupted before the cluster had started'));
    signal?.addEventListener('abort', interrupt);
    try {
      await new Promise<void>((resolve, reject) => {
        this.endPhase = (error) => (error ? reject(error) : resolve());
        if (signal?.aborted) interrupt();
        else this.startNodes().catch(reject);
      });
    } catch (error) {
      this.stop();
      await this.endNodes(false);
      if (error instanceof NoVerdictError || error instanceof InputError) throw error;
      throw new NoVerdictError(`the cluster could not start: ${messageOf(error)}`);
    } finally {
      clearTimeout(this.overdue);
      signal?.removeEventListener('abort', interrupt);
    }
    this.phase = 'running';
    this.clock.originMs = monotonicMs();
    return this.begin();
  }

  async run(): Promise<void> {
    if (this.phase === 'running') {
      await new Promise((resolve) => {
        this.endPhase = resolve;
      });
    }
    await this.endNodes(true);
  }

  stop(): void {
    this.phase = 'stopping';
    this.clock.stop();
    this.endPhase();
  }

  /** Gives the launch this long from now. `lack` says what is missing when the time is up. */
  protected limitLaunch(waitMs: number, lack: () => string): void {
    const giveUp = (): void =>
      this.endPhase(new NoVerdictError(`the cluster did not start in ${waitMs / 1000} s: ${lack()}`));
    clearTimeout(this.overdue);
    if (this.phase === 'launching') this.overdue = setTimeout(giveUp, waitMs);
  }

  protected awaitLinks(describe: (node: number) => string, advice = ''): void {
    const { nodes, threads } = this.setup.plan;
    for (let node = 0; node < nodes; node++) this.unlinked.add(node);
    const lack = (): string => `${listed([...this.unlinked].map(describe))} never linked up${advice}`;
    this.limitLaunch(linkMs.base + linkMs.perThread * nodes * threads, lack);
  }

  protected linked(node: number): void {
    if (this.unlinked.delete(node) && this.unlinked.size === 0) this.endPhase();
  }

  protected guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.fail(error);
    }
  }

  protected fail(error: unknown, livelock?: boolean): void {
    const message = error instanceof NoVerdictError ? error.message : `internal error: ${(error as Error).stack}`;
    if (this.phase === 'launching') this.endPhase(new NoVerdictError(`the cluster could not start: ${message}`));
    else this.setup.listener.failed(message, livelock);
  }
}
