// The coordinator's port. It admits only agents that prove that they know the secret.
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { type WebSocket, WebSocketServer } from 'ws';
import {
  type Answer,
  type Challenge,
  type Hello,
  handshakeMs,
  helloSchema,
  nonceHeader,
  proof,
  upgradeKey,
  version,
} from '../../../node/net/agent-handshake.ts';
import { parseFrame, socketOptions } from '../../../node/net/channel.ts';
import { generateSecret, isAuthorized, matches } from '../../../node/net/secret.ts';
import { messageOf } from '../../../shared/util/errors.ts';

export interface AgentServerHost {
  /** Gives the answer, or for a welcome what to do with the socket. */
  admit(hello: Hello): Exclude<Answer, { kind: 'welcome' }> | ((socket: WebSocket) => void);
  refused(text: string): void;
}

export class AgentServer {
  readonly server: Server = createServer((_, response) => response.writeHead(401).end());
  private readonly sockets: WebSocketServer;

  constructor(
    private readonly secret: string,
    private readonly host: AgentServerHost,
  ) {
    const verifyClient = ({ req }: { req: IncomingMessage }): boolean => {
      if (isAuthorized(req.headers.authorization, upgradeKey(secret))) return true;
      this.logRefusal(req, 'it lacks the secret');
      return false;
    };
    this.sockets = new WebSocketServer({ server: this.server, verifyClient, ...socketOptions });
    // A failure to listen is reported by whoever asked for it.
    this.sockets.on('error', () => {});
    this.sockets.on('connection', (socket, request) => this.challenge(socket, request));
  }

  close(): void {
    for (const socket of this.sockets.clients) socket.terminate();
    this.server.close().closeAllConnections();
  }

  private challenge(socket: WebSocket, request: IncomingMessage): void {
    const nonce = generateSecret();
    const refuse = (reason: string): void => {
      this.logRefusal(request, reason);
      socket.terminate();
    };
    const refuseFrame = (error: Error): void => refuse(`a bad frame (${error.message})`);
    const overdue = setTimeout(() => refuse('it did not say who it is'), handshakeMs);
    socket
      .on('error', () => {})
      .on('error', refuseFrame)
      .on('close', () => clearTimeout(overdue));
    socket.once('message', (bytes) => {
      clearTimeout(overdue);
      socket.off('error', refuseFrame);
      let hello: Hello;
      try {
        hello = parseFrame(helloSchema, bytes);
      } catch (error) {
        return refuse(messageOf(error));
      }
      if (matches(hello.proof, proof(this.secret, 'agent', nonce))) this.answer(socket, request, hello);
      else refuse('it lacks the secret');
    });
    const challenge: Challenge = {
      nonce,
      proof: proof(this.secret, 'coordinator', String(request.headers[nonceHeader])),
    };
    socket.send(JSON.stringify(challenge));
  }

  private answer(socket: WebSocket, request: IncomingMessage, hello: Hello): void {
    const mismatch: Answer = {
      kind: 'refused',
      reason: `the node is mutexlab ${hello.version}, the coordinator ${version}`,
    };
    const answer = hello.version === version ? this.host.admit(hello) : mismatch;
    if (typeof answer === 'function') {
      socket.send(JSON.stringify({ kind: 'welcome' } satisfies Answer));
      return answer(socket);
    }
    if (answer.kind === 'refused') this.logRefusal(request, answer.reason);
    socket.send(JSON.stringify(answer));
    socket.close();
  }

  private logRefusal({ socket }: IncomingMessage, reason: string): void {
    this.host.refused(`refused a connection from ${socket.remoteAddress ?? 'a container'}: ${reason}`);
  }
}
