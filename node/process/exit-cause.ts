// Tells a node that someone killed, which counts as a crash, from one that failed by itself, which gives no verdict.

const sentSignals: readonly string[] = ['SIGKILL', 'SIGTERM', 'SIGINT', 'SIGHUP'];
/** Windows has no signals. taskkill and Task Manager leave the status 1, and PowerShell's Stop-Process leaves -1. */
const killedStatuses: readonly number[] = [1, -1, 0xffff_ffff];
const ownFailureStatus = 70;

/** Call it in the node. Node's status for an uncaught error is also 1, so on Windows the node uses another. */
export function markOwnExits(platform: string = process.platform): void {
  if (platform !== 'win32') return;
  process.on('exit', (status) => {
    if (killedStatuses.includes(status)) process.exitCode = ownFailureStatus;
  });
}

export function describeExit(
  status: number | null,
  signal: string | null,
  platform: string = process.platform,
): [how: string, wasKilled: boolean] {
  if (signal !== null) return [`was ended by ${signal}, which no fault sent`, sentSignals.includes(signal)];
  if (platform === 'win32' && killedStatuses.includes(status ?? 0)) return ['was killed, but not by a fault', true];
  return [`ended by itself with status ${status}`, false];
}
