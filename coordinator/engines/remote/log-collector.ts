import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import pino, { type Logger } from 'pino';

/** The logs of a run whose nodes are elsewhere: the coordinator's own, and the copies of theirs. */
export class LogCollector {
  private readonly log: Logger = pino({ base: null }, { write: (line) => this.append('coordinator.log', line) });
  private lastNote = '';

  constructor(
    private readonly out: string,
    private readonly say: (text: string) => void,
  ) {}

  /** A client that keeps trying is noted once. */
  note(text: string): void {
    if (text === this.lastNote) return;
    this.lastNote = text;
    this.log.info(text);
    this.say(text);
  }

  append(file: string, text: string): void {
    try {
      appendFileSync(join(this.out, file), text);
    } catch {
      // The trace goes to the same disk, and its failure ends the run.
    }
  }
}
