// One conversation with a user's program. It turns every failure into a sentence, and tests that answers repeat.
import { quote } from '../../../shared/util/name-matching.ts';
import { seededRandom } from '../../../shared/util/random.ts';
import { ChildProgram, type ProgramReply } from './child-program.ts';

export type JsonObject = Record<string, unknown>;

/** A first answer includes the program's start, which for Java means compiling it. */
const limitsMs = { first: 15_000, later: 5000 };
const idleMs = 500;
/** Every one of the first questions is tested, and after them one in so many. */
const audits = { first: 2000, thenEvery: 16, remembered: 20_000, maxChars: 4000 };
const describeLine = '{"event":"describe"}';

/** The program could not be started at all, which is bad input and not a failure of its code. */
export class StartError extends Error {
  override readonly name: string = 'StartError';
}

export class ProgramSession {
  private child: ChildProgram | undefined;
  private idleTimer: NodeJS.Timeout | undefined;
  private last = { line: '', answer: '' };
  private asked = 0;
  private readonly questions: string[] = [];
  private readonly answers = new Map<string, string>();
  private readonly random = seededRandom(1);

  /**
   * With `isShared`, this one process answers for many nodes and runs. That is right only for a pure function, so
   * its answers are tested. It also ends when it is not used, since nobody knows when its last run is over.
   */
  constructor(
    private readonly command: string[],
    private readonly isShared: boolean,
  ) {}

  describe(): JsonObject {
    this.child = new ChildProgram(this.command);
    if (this.isShared) this.idleTimer = setTimeout(() => this.close(), idleMs).unref();
    return this.exchange([describeLine], limitsMs.first)[0];
  }

  /** The answer's objects have their keys in sorted order. */
  ask(event: object): JsonObject {
    const line = JSON.stringify(event);
    // The checker runs each handler twice in a row. The audit does that work for it, and saves a round trip.
    if (line === this.last.line) return JSON.parse(this.last.answer);
    if (this.child === undefined) this.describe();
    const lines = this.isShared ? [line, ...this.auditFor(line)] : [line];
    const answers = this.exchange(lines, limitsMs.later);
    const texts = answers.map((answer) => JSON.stringify(answer));
    if (this.isShared) for (const [index, text] of texts.entries()) this.compare(lines[index], text);
    this.last = { line, answer: texts[0] };
    return answers[0];
  }

  /** Ends the program, and gives an error with the reason and the end of the program's log. */
  failure(reason: string, log = this.child?.giveUp().log): Error {
    this.close();
    const tail = (log ?? '').trimEnd().split('\n').slice(-8).join('\n');
    return new Error(tail === '' ? reason : `${reason}. Its standard error ends with:\n${tail}`);
  }

  private close(): void {
    clearTimeout(this.idleTimer);
    this.child?.close();
    this.child = undefined;
  }

  /** The same question again finds a counter or a random number. An earlier one finds what has been remembered since. */
  private auditFor(line: string): string[] {
    if (++this.asked > audits.first && this.asked % audits.thenEvery !== 0) return [];
    const earlier = this.questions[Math.floor(this.random() * this.questions.length)];
    return earlier === undefined ? [line] : [line, earlier];
  }

  private compare(line: string, answer: string): void {
    const before = this.answers.get(line) ?? (line === this.last.line ? this.last.answer : undefined);
    this.last = { line, answer };
    if (before !== undefined && before !== answer) {
      this.last = { line: '', answer: '' };
      const both = `first ${shortened(before)} and then ${shortened(answer)}`;
      const advice = 'it must keep no hidden state outside `state`, and use no clock or random number of its own';
      throw this.failure(`the program gave two different answers to ${shortened(line)}: ${both}; ${advice}`);
    }
    if (this.answers.has(line) || this.questions.length === audits.remembered) return;
    if (line.length + answer.length > audits.maxChars) return;
    this.questions.push(line);
    this.answers.set(line, answer);
  }

  private exchange(lines: string[], limitMs: number): JsonObject[] {
    const reply = (this.child as ChildProgram).exchange(lines, limitMs);
    this.idleTimer?.refresh();
    const answers = reply.lines.map((line) => this.parse(line, reply.log));
    if (reply.failure === undefined || (reply.failure.kind === 'ended' && answers.length === lines.length)) {
      return answers;
    }
    if (reply.failure.kind === 'not-started') {
      this.close();
      throw new StartError(reply.failure.detail);
    }
    throw this.failure(reasonOf(reply.failure, limitMs), reply.log ?? '');
  }

  private parse(line: string, log: string | undefined): JsonObject {
    let answer: unknown;
    try {
      answer = JSON.parse(line.trim());
    } catch {
      const advice = 'standard output is only for answers, so print everything else to standard error';
      throw this.failure(`the program wrote a line that is not JSON: ${quote(line)}; ${advice}`, log);
    }
    if (Object(answer) !== answer || Array.isArray(answer)) {
      throw this.failure(`the program's answer must be a JSON object, but it is ${quote(answer)}`, log);
    }
    return withSortedKeys(answer) as JsonObject;
  }
}

function reasonOf({ kind, detail }: NonNullable<ProgramReply['failure']>, limitMs: number): string {
  if (kind === 'ended') return `the program ${detail} before it answered`;
  if (kind === 'too-large') return "the program's answer is too large; the limit is 1 MB";
  if (kind === 'unasked') return `the program wrote more than one line for one event: ${quote(detail)}`;
  const advice =
    detail === ''
      ? 'does it flush standard output after each line, or is it in an endless loop?'
      : 'its line has no line break at the end';
  return `the program gave no answer within ${limitMs / 1000} s; ${advice}`;
}

function shortened(json: string): string {
  return json.length > 300 ? `${json.slice(0, 300)}…` : json;
}

/** The order of keys means nothing, so two states that differ only in it must be one state for the checker. */
function withSortedKeys(value: unknown): unknown {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) < 1e21) {
    // Rounding would give the program back another state than the one that it gave.
    throw new Error(`the program's answer holds a number near ${value}, but whole numbers are exact only below 2^53`);
  }
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(withSortedKeys);
  const fields = value as JsonObject;
  return Object.fromEntries(
    Object.keys(fields)
      .sort()
      .map((key) => [key, withSortedKeys(fields[key])]),
  );
}
