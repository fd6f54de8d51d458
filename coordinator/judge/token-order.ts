// A resource can rely on fencing tokens only if each entry's token is higher than all before it.

import type { Scenario } from '../../shared/scenario/scenario.ts';
import { epochOf } from '../../shared/stack/fence.ts';
import type { EnterEvent } from '../../shared/trace/events.ts';
import { counted } from '../../shared/util/format.ts';
import type { Verdict } from '../../shared/verdict.ts';
import type { Causes } from './causes.ts';
import type { ClusterState } from './cluster-state.ts';
import type { FaultLog, Firing } from './fault-log.ts';
import { at, threadName } from './phrases.ts';

type TokenEntry = EnterEvent & { token: number };

const recentKept = 1024;

/** It sees each event before the cluster's state does. */
export class TokenOrderJudge {
  private highest: TokenEntry | null = null;
  private latestUs = 0;
  private readonly recent: TokenEntry[] = [];
  private entered = 0;
  private violations = 0;
  private first: { earlier: TokenEntry; later: TokenEntry; firings: Firing[] } | null = null;
  private isInDoubt = false;

  constructor(
    private readonly scenario: Scenario,
    private readonly cluster: ClusterState,
    private readonly faults: FaultLog,
  ) {}

  /** Undefined if no entry has had a token. */
  get verdict(): Verdict | undefined {
    if (this.highest === null) return undefined;
    if (this.first !== null) return 'violated';
    return this.isInDoubt ? 'unknown' : 'holds';
  }

  get firstViolationUs(): number | null {
    return this.first?.later.atUs ?? null;
  }

  enter(entry: TokenEntry): void {
    const { highest } = this;
    // A real process can trace its entry after later ones, so its stamp decides where the entry belongs.
    if (this.scenario.engine === 'process' && entry.atUs < this.latestUs) {
      const rival = this.recent.find((other) => !isInOrder(...inTimeOrder(other, entry)));
      if (rival) this.violate(...inTimeOrder(rival, entry));
    } else if (highest !== null && !isInOrder(highest, entry)) {
      if (entry.token < highest.token && this.mayHaveComeFirst(highest)) this.isInDoubt = true;
      else this.violate(highest, entry);
    }
    if (highest === null || isInOrder(highest, entry)) this.highest = entry;
    this.latestUs = Math.max(this.latestUs, entry.atUs);
    this.recent[this.entered++ % recentKept] = entry;
  }

  explain(causes: Causes): string[] {
    if (this.first === null) {
      return this.isInDoubt ? ['Two entries on different hosts were too close to tell the order of their tokens.'] : [];
    }
    const { earlier, later, firings } = this.first;
    const who = ({ node, thread }: TokenEntry): string => threadName(this.scenario.threads, node, thread);
    return [
      `A token did not rise: ${who(later)} entered ${at(later.atUs)} with token ${later.token}, after ` +
        `${who(earlier)} had entered ${at(earlier.atUs)} with token ${earlier.token}.`,
      ...causes.explain(firings, 'the tokens are given in the wrong order', { involved: [later.node, earlier.node] }),
      ...(this.violations > 1 ? [`In all, ${counted(this.violations, 'token')} did not rise.`] : []),
    ];
  }

  /** Across hosts, an entry is known to follow another only if that one had ended before. */
  private mayHaveComeFirst({ node, thread, atUs }: TokenEntry): boolean {
    const { phase, sinceUs } = this.cluster.nodes[node].threads[thread];
    return ['remote', 'compose'].includes(this.scenario.engine) && phase === 'inside' && sinceUs === atUs;
  }

  private violate(earlier: TokenEntry, later: TokenEntry): void {
    this.violations++;
    this.first ??= { earlier, later, firings: this.faults.latestFirings() };
  }
}

function inTimeOrder(one: TokenEntry, other: TokenEntry): [TokenEntry, TokenEntry] {
  return one.atUs <= other.atUs ? [one, other] : [other, one];
}

/** A regrouping starts the protocol afresh, so tokens are compared only within one epoch. */
function isInOrder(earlier: TokenEntry, later: TokenEntry): boolean {
  const epochs = epochOf(later.fence) - epochOf(earlier.fence);
  return epochs > 0 || (epochs === 0 && later.token > earlier.token);
}
