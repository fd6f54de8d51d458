// A lock client's server that mutexlab starts, as a process with all its children.
import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { basename, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen } from '../../../node/net/listen.ts';
import { lastLines } from '../../../node/os/last-lines.ts';
import { markedProcesses, openMarker } from '../../../node/process/daemons.ts';
import { anyIsAlive, killTree, signalAll, stopTree } from '../../../node/process/process-tree.ts';
import type { ReaperClient } from '../../../node/process/reaper-client.ts';
import type { ServerPlace } from '../../../shared/protocols/lock-client.ts';
import { messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import { quote } from '../../../shared/util/name-matching.ts';

export const loopback = '127.0.0.1';

export interface ServerOptions {
  name: string;
  command(place: ServerPlace): string[] | Promise<string[]>;
  dir: string;
  logFile: string;
  reaper: ReaperClient;
  /** The server has ended, and no fault caused that. */
  died(error: NoVerdictError): void;
}

const startMs = 60_000;
const stopMs = 2000;
const pollMs = 10;

/** The ports of all servers in this process. The OS could offer one of them again while its server is not listening. */
const reservedPorts = new Set<number>();

export class ServerProcess {
  /** Whether it has accepted a connection since its last start, and has not been killed. */
  isUp = false;
  /** The server's own port, and then those that its command has asked for. */
  private readonly ports: Promise<number>[] = [];
  private child: ChildProcess | null = null;
  private stoppedPids: number[] | null = null;
  private gone: Promise<unknown> = Promise.resolve();
  private starting = new AbortController();

  constructor(private readonly options: ServerOptions) {}

  get isPaused(): boolean {
    return this.stoppedPids !== null;
  }

  port(index = 0): Promise<number> {
    this.ports[index] ??= reservePort();
    return this.ports[index];
  }

  /** Resolves once the server accepts connections, or with false if it was killed before that. */
  async start(): Promise<boolean> {
    this.starting = new AbortController();
    const { signal } = this.starting;
    const overdue = setTimeout(() => this.giveUp(`accepted no connection in ${startMs / 1000} s`), startMs);
    signal.addEventListener('abort', () => clearTimeout(overdue));
    try {
      await this.gone;
      const port = await this.port();
      const command = await this.commandLine(port);
      if (!signal.aborted) this.spawn(command);
      while (!signal.aborted && !(await accepts(port))) await sleep(pollMs);
    } finally {
      clearTimeout(overdue);
    }
    if (!signal.aborted) this.isUp = true;
    return !signal.aborted;
  }

  kill(): void {
    const pid = this.forget();
    if (pid === undefined) return;
    const pids = this.signalTrees(pid, killTree);
    this.options.reaper.remove(pid);
    this.gone = Promise.all([this.gone, untilGone(pids, startMs)]);
  }

  pause(): void {
    if (process.platform === 'win32') throw new NoVerdictError('Windows has no signal that pauses a server');
    if (this.child?.pid !== undefined) this.stoppedPids = this.signalTrees(this.child.pid, stopTree);
  }

  resume(): void {
    signalAll(this.stoppedPids ?? [], 'SIGCONT');
    this.stoppedPids = null;
  }

  /** The server first gets a moment to end by itself, because a killed PostgreSQL leaves shared memory behind. */
  async stop(): Promise<void> {
    const pid = this.isUp && process.platform !== 'win32' ? this.forget() : undefined;
    if (pid === undefined) this.kill();
    else {
      const pids = this.signalTrees(pid, stopTree);
      signalAll(pids, 'SIGTERM');
      signalAll(pids, 'SIGCONT');
      await untilGone(pids, stopMs);
      await untilGone(pids.filter((each) => anyIsAlive([each])).flatMap(killTree), stopMs);
      this.options.reaper.remove(pid);
    }
    await this.gone;
    for (const port of this.ports) reservedPorts.delete(await port.catch(() => 0));
  }

  /** Applies `signalTree` to the server and to each daemon that it has started, and gives all their pids. */
  private signalTrees(root: number, signalTree: (root: number) => number[]): number[] {
    const pids = new Set(signalTree(root));
    for (const pid of markedProcesses(this.options.dir)) {
      if (!pids.has(pid)) for (const each of signalTree(pid)) pids.add(each);
    }
    return [...pids];
  }

  /** From here on, the end of the process is expected. Gives its pid. */
  private forget(): number | undefined {
    const pid = this.child?.pid;
    this.starting.abort();
    this.child = null;
    this.isUp = false;
    this.stoppedPids = null;
    return pid;
  }

  private async commandLine(port: number): Promise<string[]> {
    const { name, command, dir } = this.options;
    let portsTaken = 0;
    let words: unknown;
    try {
      words = await command({ port, dir, freePort: () => this.port(++portsTaken) });
    } catch (cause) {
      throw new NoVerdictError(`the command of the server ${name} failed: ${messageOf(cause)}`, { cause });
    }
    if (Array.isArray(words) && words[0] && words.every((word) => ['string', 'number'].includes(typeof word)))
      return words.map(String);
    const form = 'a list of the program and its arguments';
    throw new NoVerdictError(`the command of the server ${name} must return ${form}, but it returned ${quote(words)}`);
  }

  private spawn([program, ...args]: string[]): void {
    const { dir, logFile, reaper } = this.options;
    const log = openSync(logFile, 'a');
    const marker = openMarker(dir);
    // It runs in its own folder, so that what it saves by default cannot reach a later run. It is detached, so that
    // Ctrl-C does not end it before the coordinator has stopped the nodes.
    const child = spawn(basename(program) === program ? program : resolve(program), args, {
      cwd: dir,
      stdio: ['ignore', log, log, ...marker],
      detached: true,
      windowsHide: true,
    });
    for (const file of [log, ...marker]) closeSync(file);
    this.child = child;
    if (child.pid !== undefined) reaper.add(child.pid);
    child.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      const reason =
        code === 'ENOENT' ? `there is no program ${quote(program)}; install it, or add it to PATH` : message;
      if (this.child === child) this.giveUp(`could not be started: ${reason}`);
    });
    child.on('exit', (status, signal) => {
      if (this.child !== child) return;
      const how = signal ? `was ended by ${signal}, which no fault sent` : `ended by itself with status ${status}`;
      this.giveUp(status === 0 ? `${how}; it must stay in the foreground` : how);
    });
    // A restart must wait until the process has been collected, or its pid file would still name a process.
    if (child.pid !== undefined) this.gone = new Promise((collected) => child.on('exit', collected));
  }

  private giveUp(what: string): void {
    const { name, logFile, died } = this.options;
    this.kill();
    const output = lastLines(logFile);
    died(new NoVerdictError(`the server ${name} ${what}.${output && ` Its last output:\n${output}`}`));
  }
}

async function reservePort(): Promise<number> {
  for (;;) {
    const trial = createServer();
    const port = await listen(trial, { host: loopback, port: 0 }, (problem) => new NoVerdictError(problem));
    await new Promise((closed) => trial.close(closed));
    if (reservedPorts.has(port)) continue;
    reservedPorts.add(port);
    return port;
  }
}

function accepts(port: number): Promise<boolean> {
  const socket = connect(port, loopback);
  return new Promise<boolean>((answer) => {
    socket.on('connect', () => answer(true)).on('error', () => answer(false));
  }).finally(() => socket.destroy());
}

async function untilGone(pids: readonly number[], mostMs: number): Promise<void> {
  for (const endMs = performance.now() + mostMs; anyIsAlive(pids) && performance.now() < endMs; ) await sleep(pollMs);
}
