import type { Peer, ProcessCommand } from '../../../shared/control/process-messages.ts';

/** Tells real nodes of each other as they come and go. */
export class PeerDirectory {
  private readonly present = new Map<number, Peer>();

  constructor(private readonly command: (node: number, command: ProcessCommand) => void) {}

  /** The newcomer dials those who were here before it, and they are told to expect it. It may arrive again. */
  arrive(newcomer: Peer): void {
    this.present.delete(newcomer.id);
    for (const id of this.present.keys()) this.command(id, { kind: 'peers', peers: [{ ...newcomer, url: null }] });
    this.command(newcomer.id, { kind: 'peers', peers: [...this.present.values()] });
    this.present.set(newcomer.id, newcomer);
  }

  depart(id: number): void {
    const peer = this.present.get(id);
    if (peer === undefined) return;
    this.present.delete(id);
    for (const other of this.present.keys())
      this.command(other, { kind: 'peer-down', id, incarnation: peer.incarnation });
  }
}
