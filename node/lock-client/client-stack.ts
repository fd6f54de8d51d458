// Runs a user's lock client in the place of a protocol: a request becomes `acquire()`, and its result a grant.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { ClientContext, ConnectedLock, LockClient } from '../../shared/protocols/lock-client.ts';
import type { NodeView } from '../../shared/stack/layer.ts';
import type { ClientEvent } from '../../shared/trace/events.ts';
import { messageOf, NoVerdictError } from '../../shared/util/errors.ts';
import { nodeName } from '../../shared/util/format.ts';
import { quote } from '../../shared/util/name-matching.ts';

export interface ClientHost {
  /** The pending request is granted. */
  grant(token: number | undefined): void;
  /** Ends the open section without its write. */
  lost(): void;
  record(what: ClientEvent['what'], text: string): void;
  /** When this returns, the trace so far would survive the node's death. */
  saveTrace(): void;
  fail(error: unknown): void;
}

/** After a failed `acquire()`, a node waits for a random time up to a limit that doubles from `first` to `most`. */
const retryMs = { first: 2, most: 50 };
/** A server may accept connections a moment before it can answer, so `connect()` is tried for this long. */
const connectMs = { retry: 3000, most: 20_000 };
const closeMs = 1000;

export class ClientStack {
  private readonly context: ClientContext;
  private lock: ConnectedLock | null = null;
  /** The call that has not yet returned. */
  private pending: 'connect' | 'acquire' | 'release' | 'close' | null = null;
  private releasing: Promise<void> = Promise.resolve();
  private isHolding = false;
  private isClosed = false;

  constructor(
    private readonly client: LockClient,
    context: Omit<ClientContext, 'lost'>,
    private readonly host: ClientHost,
  ) {
    this.context = { ...context, lost: () => this.lost() };
  }

  /** Connects before the run begins. A restarted node instead connects as a part of its first request. */
  async connectFirst(): Promise<void> {
    const startMs = performance.now();
    const keepTrying = async (): Promise<void> => {
      for (;;) {
        try {
          return void (await this.connect());
        } catch (error) {
          if (error instanceof NoVerdictError) throw error;
          const hasServers = Object.keys(this.context.servers).length > 0;
          if (!hasServers || performance.now() - startMs > connectMs.retry)
            throw this.failure(`connect() failed: ${messageOf(error)}`, error);
          await sleep(4 * retryMs.most);
        }
      }
    };
    await Promise.race([keepTrying(), sleep(connectMs.most, null, { ref: false })]);
    if (this.lock === null) throw this.failure(`connect() has not returned after ${connectMs.most / 1000} s`);
  }

  request(): void {
    this.acquire().catch((error: unknown) => this.host.fail(error));
  }

  release(): void {
    if (!this.isHolding) return;
    this.isHolding = false;
    // If the exit were lost with this process, the next holder would seem to overlap with a section that had ended.
    this.host.saveTrace();
    this.releasing = this.call('release', async () => void (await this.lock?.release())).catch((error: unknown) =>
      this.host.record('release-failed', describe(error)),
    );
  }

  /** An error that nobody handles, such as an `error` event of a connection, would end the user's real process. */
  uncaught(error: unknown): void {
    if (!this.isClosed) this.host.fail(this.failure(`an error was not caught: ${messageOf(error)}`, error));
  }

  view(): NodeView {
    return { variables: { holding: this.isHolding, pending: this.pending }, waitingFor: [], tokens: [] };
  }

  /** Gives the last release and the client's `close()` a moment. Neither can hang or fail the run. */
  async close(): Promise<void> {
    this.isClosed = true;
    const closing = this.releasing.then(() => this.call('close', async () => this.lock?.close?.()));
    await Promise.race([closing.catch(() => {}), sleep(closeMs)]);
  }

  // The runtime also has these calls for a protocol. A client has no peers, timers, fence or state that we could save.
  start(): void {}
  receive(): void {}
  timer(): void {}
  learn(): void {}
  handleCommand(): void {}
  save(): null {
    return null;
  }

  private async connect(): Promise<ConnectedLock> {
    const lock = await this.call('connect', () => this.client.connect(this.context));
    if (typeof lock?.acquire !== 'function' || typeof lock.release !== 'function')
      throw this.failure('connect() must resolve to an object with the functions acquire and release');
    this.lock = lock;
    return lock;
  }

  private async acquire(): Promise<void> {
    // A client that never waits would otherwise keep the event loop from reading the coordinator's commands.
    await Promise.all([this.releasing, nextTurn()]);
    for (let mostMs = retryMs.first; !this.isClosed; mostMs = Math.min(2 * mostMs, retryMs.most)) {
      let result: unknown;
      try {
        const lock = this.lock ?? (await this.connect());
        result = await this.call('acquire', () => lock.acquire());
      } catch (error) {
        if (error instanceof NoVerdictError) throw error;
        if (!this.isClosed) this.host.record('acquire-failed', describe(error));
        await sleep(mostMs * Math.random());
        continue;
      }
      if (this.isClosed) return;
      const token = this.tokenOf(result);
      this.isHolding = true;
      return this.host.grant(token);
    }
  }

  private tokenOf(result: unknown): number | undefined {
    // Taking this for a grant would blame the lock for an overlap that it had refused.
    if (result === false) throw this.failure('acquire() resolved to false; it must throw if it has not got the lock');
    const { token } = Object(result);
    if (token === undefined || Number.isFinite(token)) return token;
    const isWhole = typeof token === 'bigint' || (typeof token === 'string' && /^\d+$/.test(token));
    if (isWhole && Number.isSafeInteger(Number(token))) return Number(token);
    const found = typeof token === 'string' ? quote(token) : String(token);
    throw this.failure(`a fencing token must be a number below 2^53, but acquire() gave the token ${found}`);
  }

  private lost(): void {
    // A client may take the closing of its own connections for a loss.
    if (this.pending === 'close') return;
    this.host.record('lost', '');
    if (!this.isHolding || this.isClosed) return;
    this.isHolding = false;
    this.host.lost();
  }

  private async call<Result>(
    name: NonNullable<ClientStack['pending']>,
    action: () => Promise<Result>,
  ): Promise<Result> {
    this.pending = name;
    try {
      return await action();
    } finally {
      this.pending = null;
    }
  }

  private failure(problem: string, cause?: unknown): NoVerdictError {
    return new NoVerdictError(`${this.client.name} on ${nodeName(this.context.id)}: ${problem}`, { cause });
  }
}

function describe(error: unknown): string {
  return messageOf(error).split('\n')[0].slice(0, 200);
}
