import { type ChildProcess, fork } from 'node:child_process';
import { closeSync, openSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type {
  ChildCommand,
  ChildMessage,
  ChildSetup,
  NodeConfig,
  ProcessMessage,
} from '../../shared/control/process-messages.ts';
import { nodeName } from '../../shared/util/format.ts';
import { lastLines } from '../os/last-lines.ts';
import { describeExit } from './exit-cause.ts';

export interface Death {
  /** Whether a signal that someone sent ended it, and not a failure of its own. */
  wasKilled: boolean;
  /** A sentence, followed by the end of the node's log. */
  report(): string;
}

export interface ChildEvents<Sent> {
  message(message: Sent): void;
  exit(death: Death): void;
}

const stopMs = 3000;

/** One incarnation of a node as an OS process, with its files. */
export class Child<Sent extends ChildMessage = ProcessMessage> {
  readonly gone: Promise<void>;
  readonly logFile: string;
  readonly outputFile: string;
  private readonly process: ChildProcess;
  private readonly pauseFile: string;
  private isPaused = false;

  constructor(
    readonly config: NodeConfig,
    out: string,
    wiring: Pick<ChildSetup, 'address' | 'spoolFile'>,
    /** False on Windows, where SIGSTOP would end the process. */
    private readonly canStop: boolean,
    events: ChildEvents<Sent>,
  ) {
    const name = nodeName(config.id);
    this.logFile = join(out, `${name}.log`);
    this.outputFile = join(out, `${name}.out`);
    this.pauseFile = join(out, `${name}.paused`);
    const output = openSync(this.outputFile, 'a');
    this.process = fork(new URL('../main.cjs', import.meta.url), [], {
      execArgv: [],
      stdio: ['ignore', output, output, 'ipc'],
    });
    closeSync(output);
    this.process.on('message', (message: Sent) => events.message(message));
    this.gone = new Promise<[string, boolean]>((resolve) => {
      this.process.on(
        'error',
        (error) => this.pid === null && resolve([`could not be started: ${error.message}`, false]),
      );
      this.process.on('exit', (status, signal) => resolve(describeExit(status, signal)));
    }).then(([how, wasKilled]) => {
      rmSync(this.pauseFile, { force: true });
      if (statSync(this.outputFile, { throwIfNoEntry: false })?.size === 0) rmSync(this.outputFile);
      events.exit({
        wasKilled,
        report: () =>
          `${name} (pid ${this.pid}) ${how}. The end of its log:\n${lastLines(this.logFile, this.outputFile)}`,
      });
    });
    this.send({ kind: 'setup', config, logFile: this.logFile, ...wiring });
  }

  get pid(): number | null {
    return this.process.pid ?? null;
  }

  send(command: ChildCommand): void {
    // A failure means that the process is dying, which `exit` reports.
    if (this.process.connected) this.process.send(command, () => {});
  }

  kill(): void {
    this.process.kill('SIGKILL');
  }

  pause(): void {
    this.isPaused = true;
    if (this.canStop) return void this.process.kill('SIGSTOP');
    writeFileSync(this.pauseFile, '');
    this.send({ kind: 'freeze', whileExists: this.pauseFile });
  }

  resume(): void {
    this.isPaused = false;
    if (this.canStop) this.process.kill('SIGCONT');
    else rmSync(this.pauseFile, { force: true });
  }

  /** Resolves when it is gone. A paused node is not woken for this, since it would act on what has piled up. */
  async stop(): Promise<void> {
    const overdue = setTimeout(() => this.kill(), stopMs);
    if (this.isPaused) this.kill();
    else this.send({ kind: 'stop' });
    await this.gone;
    clearTimeout(overdue);
  }
}
