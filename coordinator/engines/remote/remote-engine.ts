// The user starts `mutexlab node --join` on each host, and faults are carried out by that process.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { listen } from '../../../node/net/listen.ts';
import { generateSecret, givenSecret } from '../../../node/net/secret.ts';
import type { ProcessAction } from '../../../shared/control/agent-messages.ts';
import { formatAddress, isWildcard, readCoordinatorAddress } from '../../../shared/scenario/address.ts';
import { counted } from '../../../shared/util/format.ts';
import type { RealSetup } from '../real/real-engine.ts';
import { AgentEngine, type AgentEngineOptions } from './agent-engine.ts';
import type { NodeSlot } from './node-slot.ts';

export class RemoteEngine extends AgentEngine {
  private readonly say: AgentEngineOptions['say'];
  /** The secret, if the user has yet to learn it. */
  private readonly generated: string | null;
  private secretFolder: string | null = null;

  constructor(setup: RealSetup, { secret: chosen, say = setup.notify, lostAfterMs }: Partial<AgentEngineOptions> = {}) {
    const given = chosen ?? givenSecret();
    const secret = given ?? generateSecret();
    super(setup, { secret, say, lostAfterMs });
    this.say = say;
    this.generated = given === null ? secret : null;
  }

  /** Nothing here can start a process on a host that has gone; its place is kept for whoever joins next. */
  canRestart(node: number): boolean {
    return this.slots[node].agent !== null;
  }

  protected async open(): Promise<void> {
    const { listen: wanted, nodes, joinTimeout } = this.setup.plan;
    const { host, port } = readCoordinatorAddress(wanted);
    const address = {
      host: isWildcard(host) ? hostname() : host,
      port: await listen(this.agentServer.server, { host, port }),
    };
    if (this.phase !== 'launching') return this.agentServer.close();
    const command = `mutexlab node --join ws://${formatAddress(address)}`;
    this.say(`waiting up to ${joinTimeout} for ${counted(nodes, 'node')}; start each with: ${command}`);
    if (this.generated === null) return;
    this.secretFolder = mkdtempSync(join(tmpdir(), 'mutexlab-'));
    const file = join(this.secretFolder, 'secret');
    writeFileSync(file, `${this.generated}\n`, { mode: 0o600 });
    this.say(`each needs the generated secret, or a copy of its file: MUTEXLAB_SECRET_FILE=${file}`);
  }

  protected async close(): Promise<void> {
    if (this.secretFolder !== null) rmSync(this.secretFolder, { recursive: true, force: true });
  }

  protected async inject({ agent }: NodeSlot, action: ProcessAction): Promise<void> {
    agent?.channel.send({ kind: 'inject', action });
  }

  protected async startAgent(slot: NodeSlot): Promise<void> {
    this.say(`waiting for a node to take the place of ${slot.name}`);
  }

  protected canAnswer(): boolean {
    return true;
  }
}
