// An agent's side of the handshake.
import { hostname } from 'node:os';
import { WebSocket } from 'ws';
import { messageOf } from '../../shared/util/errors.ts';
import {
  type Answer,
  answerSchema,
  challengeSchema,
  type Hello,
  handshakeMs,
  nonceHeader,
  proof,
  upgradeKey,
  version,
} from '../net/agent-handshake.ts';
import { parseFrame, socketOptions } from '../net/channel.ts';
import { bearer, generateSecret, matches } from '../net/secret.ts';

export type ConnectResult =
  /** `localHost` is this machine's address on the way to the coordinator. */
  | { kind: 'welcome'; socket: WebSocket; localHost: string }
  | Exclude<Answer, { kind: 'welcome' }>
  | { kind: 'unreachable'; reason: string };

/** Calls back once, and before the socket's next message. The returned function cancels the attempt. */
export function connect(
  url: string,
  secret: string,
  session: Pick<Hello, 'session' | 'resumes'>,
  done: (outcome: ConnectResult) => void,
): () => void {
  const nonce = generateSecret();
  const headers = { authorization: bearer(upgradeKey(secret)), [nonceHeader]: nonce };
  const socket = new WebSocket(url, { headers, ...socketOptions });
  let localHost = '';
  let isOver = false;
  const end = (outcome: ConnectResult | null): void => {
    if (isOver) return;
    isOver = true;
    clearTimeout(overdue);
    socket.removeAllListeners('message');
    if (outcome?.kind !== 'welcome') socket.terminate();
    if (outcome !== null) done(outcome);
  };
  const unreachable = (reason: string): void => end({ kind: 'unreachable', reason });
  const overdue = setTimeout(() => unreachable(`no answer in ${handshakeMs / 1000} s`), handshakeMs);
  const onNext = (handle: (bytes: unknown) => ConnectResult | undefined): void => {
    socket.once('message', (bytes) => {
      let outcome: ConnectResult | undefined;
      try {
        outcome = handle(bytes);
      } catch (error) {
        outcome = { kind: 'refused', reason: `it is no coordinator of this version: it sent ${messageOf(error)}` };
      }
      if (outcome !== undefined) end(outcome);
    });
  };

  socket.on('error', (error: NodeJS.ErrnoException) => unreachable(error.message || String(error.code)));
  socket.on('close', () => unreachable('the connection was closed'));
  socket.on('upgrade', (response) => {
    localHost = response.socket.localAddress ?? '';
  });
  socket.on('unexpected-response', (_, { statusCode }) => {
    if (statusCode === 401) end({ kind: 'refused', reason: "this node's secret is not the coordinator's" });
    else unreachable(`it answered with HTTP status ${statusCode}`);
  });
  onNext((bytes) => {
    const challenge = parseFrame(challengeSchema, bytes);
    if (!matches(challenge.proof, proof(secret, 'coordinator', nonce))) {
      return { kind: 'refused', reason: 'whoever answers there does not know the secret' };
    }
    const host = hostname().replace(/[^ -~]/g, '?') || 'unnamed';
    socket.send(
      JSON.stringify({ ...session, host, version, proof: proof(secret, 'agent', challenge.nonce) } satisfies Hello),
    );
    onNext((next) => {
      const answer = parseFrame(answerSchema, next);
      return answer.kind === 'welcome' ? { ...answer, socket, localHost } : answer;
    });
    return undefined;
  });
  return () => end(null);
}
