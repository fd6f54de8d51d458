// The dashboard's HTTP server. It listens before the cluster starts, so a port in use is reported at once.
import { randomBytes } from 'node:crypto';
import { createServer, type IncomingMessage, type Server, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { listen } from '../../../node/net/listen.ts';
import { formatAddress, isWildcard } from '../../../shared/scenario/address.ts';
import { InputError, messageOf, NoVerdictError } from '../../../shared/util/errors.ts';
import { parseAction } from '../../live/actions.ts';
import type { Session } from '../../live/session.ts';
import { renderPage } from '../html.ts';
import { Authorizer, type Refusal } from './auth.ts';
import { Feed } from './feed.ts';

interface Answer extends Refusal {
  type?: string;
}

const maxBodyLength = 64 * 1024;
const farewellMs = 500;
const starting: Refusal = { status: 503, text: 'the cluster is still starting' };
const notFound: Refusal = { status: 404, text: 'there is no such page' };

export class Dashboard {
  /** This token is drawn for the dashboard alone. It is not the secret that the nodes use. */
  private readonly token = randomBytes(24).toString('base64url');
  private readonly guard: Authorizer;
  private readonly server: Server;
  private readonly sockets = new WebSocketServer({ noServer: true, maxPayload: 64 });
  private readonly page = renderPage({ kind: 'live' });
  private port = 0;
  private live: { session: Session; feed: Feed } | null = null;

  private constructor(private readonly host: string) {
    this.guard = new Authorizer(this.token, host);
    this.server = createServer((request, response) => void this.serve(request, response));
    this.server.on('upgrade', (request, socket, head) => this.upgrade(request, socket, head));
  }

  static async listen(host: string, port: number): Promise<Dashboard> {
    const dashboard = new Dashboard(host);
    const blame = (problem: string): Error =>
      new InputError(`${problem}. Choose another address with --host and --port`);
    dashboard.port = await listen(dashboard.server, { host, port }, blame);
    return dashboard;
  }

  /** The address includes the token. */
  get address(): string {
    const host = isWildcard(this.host) ? '127.0.0.1' : this.host;
    return `http://${formatAddress({ host, port: this.port })}/?token=${this.token}`;
  }

  show(session: Session): void {
    this.live = { session, feed: new Feed(session) };
  }

  async close(): Promise<void> {
    this.live?.feed.close();
    this.live = null;
    const overdue = setTimeout(() => {
      for (const socket of this.sockets.clients) socket.terminate();
      this.server.closeAllConnections();
    }, farewellMs);
    await new Promise((resolve) => this.server.close(resolve));
    clearTimeout(overdue);
  }

  private async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { status, text, type }: Answer = await this.answer(request).catch((error: unknown) => {
      const status = error instanceof InputError ? 400 : error instanceof NoVerdictError ? 409 : 500;
      return { status, text: messageOf(error) };
    });
    response.writeHead(status, {
      'Mutexlab-Dashboard': '1',
      'Content-Type': `${type ?? 'text/plain'}; charset=utf-8`,
      'Cache-Control': 'no-store',
      'X-Content-Type-Options': 'nosniff',
      'X-Frame-Options': 'DENY',
    });
    response.end(text);
  }

  private async answer(request: IncomingMessage): Promise<Answer> {
    const { path, query } = targetOf(request);
    const route = `${request.method === 'HEAD' ? 'GET' : request.method} ${path}`;
    const refusal = this.guard.checkSource(request);
    if (refusal) return refusal;
    // These two need no token, since they reveal nothing about the cluster.
    if (route === 'GET /') return { status: 200, text: this.page, type: 'text/html' };
    if (route === 'GET /healthz') return this.live ? { status: 200, text: 'ok' } : starting;

    const unauthorised = this.guard.checkToken(request, query);
    if (unauthorised || this.live === null) return unauthorised ?? starting;
    const { session } = this.live;
    if (route === 'GET /api/scenario') return { status: 200, text: session.scenarioText(), type: 'text/yaml' };
    if (route === 'POST /api/act') return { status: 200, text: await session.act(parseAction(await bodyOf(request))) };
    if (route !== 'GET /api/status') return notFound;
    await session.refresh();
    const text = JSON.stringify({ subject: session.subject, state: session.state() });
    return { status: 200, text, type: 'application/json' };
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const { guard, live } = this;
    const { path, query } = targetOf(request);
    socket.on('error', () => socket.destroy());
    const refusal = guard.checkSource(request) ?? guard.checkToken(request, query);
    if (refusal === null && live !== null && path === '/api/feed') {
      return this.sockets.handleUpgrade(request, socket, head, (opened) => live.feed.add(opened));
    }
    const { status } = refusal ?? (live === null ? starting : notFound);
    socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`, () => socket.destroy());
  }
}

function targetOf({ url = '' }: IncomingMessage): { path: string; query: URLSearchParams } {
  const [path, query] = url.split('?');
  return { path, query: new URLSearchParams(query) };
}

async function bodyOf(request: IncomingMessage): Promise<string> {
  let body = '';
  for await (const text of request.setEncoding('utf8')) if (body.length <= maxBodyLength) body += text;
  if (body.length > maxBodyLength) throw new InputError(`an action is longer than ${maxBodyLength} characters`);
  return body;
}
