// `mutexlab node`: joins the coordinator, starts the node that it is assigned, and relays between the two.
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { WebSocket } from 'ws';
import { type Assignment, type FromAgent, type ToAgent, toAgentSchema } from '../../shared/control/agent-messages.ts';
import { InputError, messageOf, NoVerdictError } from '../../shared/util/errors.ts';
import { nodeName } from '../../shared/util/format.ts';
import { formatDuration } from '../../shared/util/value-readers.ts';
import { beatMs, Channel } from '../net/channel.ts';
import { listen } from '../net/listen.ts';
import { deriveKey, generateSecret } from '../net/secret.ts';
import { monotonicMs } from '../os/real-clock.ts';
import { ReaperClient } from '../process/reaper-client.ts';
import { type AddressConfig, advertisedUrl, bindingOf } from './addresses.ts';
import { type ConnectResult, connect } from './connect.ts';
import { NodeProcess } from './node-process.ts';

export interface AgentOptions extends AddressConfig {
  url: string;
  secret: string;
  /** How long to try when the coordinator cannot be reached, at first or later. */
  joinMs: number;
  say(text: string): void;
  /** Shows the node's log and output. */
  echo(text: string): void;
  signal: AbortSignal;
}

interface Session {
  readonly id: string;
  readonly channel: Channel<ToAgent, FromAgent>;
  wasWelcomed: boolean;
}

const redialMs = { first: 20, most: 1000 };
const leavingMs = 2000;

/** Resolves when the run is over or the signal is given, and the node's process is gone. */
export async function runAgent(options: AgentOptions): Promise<void> {
  // A bad address is refused now, and not only when the whole cluster has joined.
  const trial = createServer();
  await listen(trial, { host: options.listen.host ?? '127.0.0.1', port: options.listen.port ?? 0 });
  trial.close();
  await new Agent(options).run();
}

/** An agent that is stopped in the middle of a run may be started again, so it leaves what the node has stored. */
function removeStore(folder: string, mayReturn: boolean): void {
  if (!mayReturn || !existsSync(join(folder, 'store'))) rmSync(folder, { recursive: true, force: true });
}

class Agent {
  private readonly reaperClient = new ReaperClient();
  private session = this.newSession();
  private child: NodeProcess | null = null;
  /** Incarnations start one after another, since they may have the same port. */
  private starting: Promise<void> = Promise.resolve();
  private readonly storeFolders = new Set<string>();
  private localHost = '';
  private cancelDial = (): void => {};
  /** Beats since the coordinator was last in touch, or null while it is. */
  private beatsOutOfTouch: number | null = 0;
  private lastProblem = '';
  private isEnding = false;
  private end: (error?: Error) => void = () => {};
  private onBreak = (reason: string): void => {
    this.options.say(`lost touch with the coordinator: ${reason}`);
    this.beatsOutOfTouch = 0;
    this.dial(redialMs.first);
  };

  constructor(private readonly options: AgentOptions) {}

  async run(): Promise<void> {
    const { signal } = this.options;
    const beating = setInterval(() => this.beat(), beatMs);
    const error = await new Promise<Error | undefined>((resolve) => {
      this.end = resolve;
      signal.addEventListener('abort', () => this.end());
      if (signal.aborted) this.end();
      else this.dial(redialMs.first);
    });
    clearInterval(beating);
    await this.leave();
    if (error) throw error;
  }

  private async leave(): Promise<void> {
    const { channel } = this.session;
    const sayLeaving = async (): Promise<void> => {
      let overdue: NodeJS.Timeout | undefined;
      channel.send({ kind: 'leaving' });
      await new Promise<unknown>((resolve) => {
        this.onBreak = resolve;
        overdue = setTimeout(resolve, channel.isLinked ? leavingMs : 0);
      });
      clearTimeout(overdue);
      channel.close();
    };
    this.isEnding = true;
    this.onBreak = () => {};
    this.cancelDial();
    await this.starting;
    // In the middle of a run the node's end must count as a crash, not as a failure of its own.
    if (this.options.signal.aborted) await sayLeaving();
    await this.child?.stop();
    await sayLeaving();
    await this.reaperClient.close();
    for (const folder of this.storeFolders) removeStore(folder, this.options.signal.aborted);
  }

  private newSession(): Session {
    const channel = new Channel<ToAgent, FromAgent>(toAgentSchema, {
      receive: (message) => this.receive(message),
      broke: (reason) => this.onBreak(reason),
      failed: (reason) => this.end(new NoVerdictError(`gave up the link to the coordinator because of ${reason}`)),
    });
    return { id: generateSecret(), channel, wasWelcomed: false };
  }

  private beat(): void {
    const { url, joinMs } = this.options;
    this.session.channel.beat();
    if (this.beatsOutOfTouch === null || ++this.beatsOutOfTouch * beatMs < joinMs) return;
    const waited = `could not join ${url} in ${formatDuration(joinMs)}: ${this.lastProblem || 'no answer'}`;
    this.end(new NoVerdictError(`${waited}; --join-timeout allows more time`));
  }

  private dial(retryMs: number): void {
    const { url, secret } = this.options;
    const { id, wasWelcomed } = this.session;
    this.cancelDial = connect(url, secret, { session: id, resumes: wasWelcomed }, (outcome) => {
      if (outcome.kind === 'welcome') return this.welcomed(outcome.socket, outcome.localHost);
      if (outcome.kind === 'refused') return this.end(new InputError(`cannot join ${url}: ${outcome.reason}`));
      this.notAdmitted(outcome);
      const timer = setTimeout(() => this.dial(Math.min(2 * retryMs, redialMs.most)), retryMs);
      this.cancelDial = () => clearTimeout(timer);
    });
  }

  private notAdmitted(outcome: Exclude<ConnectResult, { kind: 'welcome' | 'refused' }>): void {
    const { url, say } = this.options;
    if (outcome.kind === 'forgotten') {
      say('the coordinator has given this node up; joining again with blank state');
      this.child?.inject('kill');
      this.session.channel.close();
      this.session = this.newSession();
      return;
    }
    const problem = outcome.kind === 'wait' ? 'no place is free yet' : outcome.reason;
    if (problem !== this.lastProblem) say(`waiting for ${url}: ${problem}`);
    this.lastProblem = problem;
  }

  private welcomed(socket: WebSocket, localHost: string): void {
    const { session, options } = this;
    options.say(session.wasWelcomed ? 'back in touch with the coordinator' : `joined ${options.url}`);
    this.localHost = localHost;
    this.beatsOutOfTouch = null;
    this.lastProblem = '';
    session.wasWelcomed = true;
    session.channel.attach(socket);
    this.child?.announce();
  }

  private receive(message: ToAgent): void {
    switch (message.kind) {
      case 'command':
        return this.child?.command(message.command);
      case 'inject':
        return this.child?.inject(message.action);
      case 'time':
        return this.session.channel.send({ ...message, nowMs: monotonicMs() });
      case 'assign':
        this.starting = this.starting
          .then(() => this.start(message))
          .catch((error: unknown) => this.end(new NoVerdictError(`cannot start the node: ${messageOf(error)}`)));
        return;
      case 'end':
        return this.end(
          message.hasRun ? undefined : new NoVerdictError('the cluster did not start; the coordinator says why'),
        );
    }
  }

  private async start(assignment: Assignment): Promise<void> {
    const { options, reaperClient, session } = this;
    await this.child?.stop();
    if (this.isEnding || session !== this.session) return;
    options.say(`starting as ${nodeName(assignment.id)}`);
    // The name depends only on the run and the node, so that an agent that replaces a killed one finds the storage.
    const key = deriveKey(options.secret, `store ${assignment.run} ${assignment.id}`);
    const storeFolder = join(tmpdir(), `mutexlab-store-${key}`);
    mkdirSync(storeFolder, { recursive: true, mode: 0o700 });
    this.storeFolders.add(storeFolder);
    this.child = new NodeProcess(assignment, {
      storeFolder,
      secret: options.secret,
      echo: options.echo,
      reaperClient,
      binding: bindingOf(options, this.localHost),
      urlFor: (port) => advertisedUrl(options, this.localHost, port),
      send: (message) => session.channel.send(message),
    });
  }
}
