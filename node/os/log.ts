import pino, { type Logger } from 'pino';
import { nodeName } from '../../shared/util/format.ts';

/** Synchronous, because pino's default destination loses its last lines to a SIGKILL. */
export function openLog(destination: string | number, node: number, incarnation: number): Logger {
  const base = { node: nodeName(node), incarnation, pid: process.pid };
  return pino({ base }, pino.destination({ dest: destination, sync: true }));
}
