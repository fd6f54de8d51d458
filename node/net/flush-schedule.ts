// Decides when a node flushes, which means that it writes its trace and then sends what it has queued. A flush costs
// system calls, so it usually waits for the end of the event loop's turn, and then serves all that the turn has done.

import type { TraceEvent } from '../../shared/trace/events.ts';

const receiptWaitMs = 50;

export class FlushSchedule {
  private isHandlingFrame = false;
  /** The most urgent thing that the present frame has caused. */
  private frameNeeds: 'later' | 'soon' | 'now' = 'later';
  private isSoonDue = false;
  private isLaterDue = false;

  constructor(private readonly flush: () => void) {}

  /** Asks for a flush at the end of this turn. */
  soon(): void {
    if (this.isHandlingFrame) {
      if (this.frameNeeds === 'later') this.frameNeeds = 'soon';
    } else if (!this.isSoonDue) {
      this.isSoonDue = true;
      setImmediate(this.flushTurn);
    }
  }

  /** Call it when an event has been added to the trace. */
  traced(kind: TraceEvent['kind']): void {
    if (!this.isHandlingFrame) this.soon();
    // The other nodes are waiting for the messages that follow an exit.
    else if (kind === 'exit') this.frameNeeds = 'now';
    else if (kind !== 'receive') this.soon();
  }

  beginFrame(): void {
    this.isHandlingFrame = true;
    this.frameNeeds = 'later';
  }

  /** With `receiptsMayWait`, a frame that has caused nothing is traced with the node's next step, or a little later. */
  endFrame(receiptsMayWait: boolean): void {
    this.isHandlingFrame = false;
    if (this.frameNeeds === 'now') this.flush();
    else if (this.frameNeeds === 'soon' || !receiptsMayWait) this.soon();
    else if (!this.isLaterDue) {
      this.isLaterDue = true;
      setTimeout(this.flushReceipts, receiptWaitMs);
    }
  }

  private readonly flushTurn = (): void => {
    this.isSoonDue = false;
    this.flush();
  };

  private readonly flushReceipts = (): void => {
    this.isLaterDue = false;
    this.flush();
  };
}
