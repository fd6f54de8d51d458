// The second terminal's way to a running cluster.
import { type IncomingMessage, request } from 'node:http';
import { text as readAll } from 'node:stream/consumers';
import { InputError, NoVerdictError } from '../../shared/util/errors.ts';
import { quote } from '../../shared/util/name-matching.ts';
import type { Action, Frame } from './live-state.ts';
import { type Registration, registrations } from './registry.ts';

/** Longer than a restart takes on a busy machine. */
const answerMs = 60_000;

export class ClusterClient {
  private constructor(readonly address: URL) {}

  /** `chosen` is a dashboard's port or its whole address. */
  static async find(chosen: string | undefined = process.env.MUTEXLAB_CLUSTER || undefined): Promise<ClusterClient> {
    if (chosen?.startsWith('http://') && URL.canParse(chosen)) return new ClusterClient(new URL(chosen));
    if (chosen !== undefined && !/^\d+$/.test(chosen)) {
      throw new InputError(
        `--cluster: expected a port, or the address that "mutexlab up" printed, but found ${quote(chosen)}`,
      );
    }
    const listed = registrations();
    const answers = await Promise.all(listed.map(({ address }) => new ClusterClient(new URL(address)).isThere()));
    const running = listed.filter((_, index) => answers[index]);
    if (running.length === 0) throw new InputError('no cluster is running; start one with "mutexlab up"');

    const here = running.filter(({ folder }) => folder === process.cwd());
    const fitting =
      chosen === undefined ? (here.length > 0 ? here : running) : running.filter((of) => portOf(of) === chosen);
    if (fitting.length === 1) return new ClusterClient(new URL(fitting[0].address));
    const choices = running.map((of) => `--cluster ${portOf(of)} (${of.description}, in ${of.folder})`).join(' or ');
    const problem = fitting.length === 0 ? `no cluster has port ${chosen}` : `${running.length} clusters are running`;
    throw new InputError(`${problem}; choose with ${choices}`);
  }

  act(action: Action): Promise<string> {
    return this.call('/api/act', JSON.stringify(action));
  }

  async status(): Promise<Pick<Frame, 'subject' | 'state'>> {
    return JSON.parse(await this.call('/api/status'));
  }

  scenarioText(): Promise<string> {
    return this.call('/api/scenario');
  }

  /** A process id may have passed to another program since its cluster was killed. */
  private isThere(): Promise<boolean> {
    return this.send('/healthz', undefined, 1000).then(
      (response) => Boolean(response.resume()),
      ({ code }: NodeJS.ErrnoException) => code !== 'ECONNREFUSED',
    );
  }

  private async call(path: string, body?: string): Promise<string> {
    const [{ statusCode: status, headers }, text] = await this.send(path, body, answerMs)
      .then(async (response) => [response, await readAll(response)] as const)
      .catch(({ code, message }: NodeJS.ErrnoException) => {
        throw new NoVerdictError(`the cluster at ${this.address.host} does not answer (${code ?? message})`);
      });
    if (headers['mutexlab-dashboard'] === undefined) {
      throw new InputError(`what answers at ${this.address.host} is not a mutexlab dashboard`);
    }
    if (status === 200) return text;
    throw status === 400 || status === 401 ? new InputError(text) : new NoVerdictError(text.slice(0, 200));
  }

  /** Not by `fetch`, which refuses some ports and is slow to load. */
  private send(path: string, body: string | undefined, timeoutMs: number): Promise<IncomingMessage> {
    const headers = { Authorization: `Bearer ${this.address.searchParams.get('token') ?? ''}` };
    const options = {
      method: body === undefined ? 'GET' : 'POST',
      headers,
      agent: false,
      signal: AbortSignal.timeout(timeoutMs),
    };
    return new Promise((resolve, reject) => {
      request(new URL(path, this.address), options, resolve).on('error', reject).end(body);
    });
  }
}

function portOf({ address }: Registration): string {
  return new URL(address).port || '80';
}
