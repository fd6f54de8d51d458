// Decides who may talk to the dashboard.
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { matches } from '../../../node/net/secret.ts';

export interface Refusal {
  status: number;
  text: string;
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
}

export class Authorizer {
  constructor(
    private readonly token: string,
    private readonly listenHost: string,
  ) {}

  /**
   * A foreign page can reach this server only under a name of its own, or with its own Origin. The port is not
   * compared with ours, since a published or forwarded one differs.
   */
  checkSource({ headers: { host = '', origin } }: IncomingMessage): Refusal | null {
    const name = (/^(?:\[([^\]]+)\]|([^:[\]]+))(?::\d+)?$/.exec(host)?.slice(1).join('') ?? '').toLowerCase();
    const isOurs =
      isLoopback(name) || name === this.listenHost.toLowerCase() || (!isLoopback(this.listenHost) && isIP(name) !== 0);
    if (!isOurs) return { status: 403, text: 'this dashboard does not answer to that host name' };
    if (origin === undefined || origin.toLowerCase() === `http://${host.toLowerCase()}`) return null;
    return { status: 403, text: 'this dashboard does not answer pages of another origin' };
  }

  /** A browser cannot set a header on a WebSocket, so the token may also come in the address. */
  checkToken(request: IncomingMessage, query: URLSearchParams): Refusal | null {
    const given = request.headers.authorization?.replace(/^Bearer /, '') ?? query.get('token') ?? '';
    if (matches(given, this.token)) return null;
    return { status: 401, text: 'the token is missing or wrong; use the whole address that "mutexlab up" printed' };
  }
}
