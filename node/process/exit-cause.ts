// Tells a node that someone killed, which counts as a crash, from one that failed by itself, which gives no verdict.

const sentSignals: readonly string[] = ['SIGKILL', 'SIGTERM', 'SIGINT', 'SIGHUP'];
/**
 * Windows has no signals, so the killer chooses the status. taskkill and Task Manager choose 1, PowerShell's
 * Stop-Process chooses -1, and some other tools, such as Wine's taskkill, choose 0.
 */
const killedStatuses: readonly (number | null)[] = [0, 1, -1, 0xffff_ffff];
const ownExitStatus = 70;

/** Call it in the node. On Windows, a node that ends by itself then never has the status of a killed one. */
export function markOwnExits(platform: string = process.platform): void {
  if (platform !== 'win32') return;
  process.on('exit', (status) => {
    if (killedStatuses.includes(status)) process.exitCode = ownExitStatus;
  });
}

export function describeExit(
  status: number | null,
  signal: string | null,
  platform: string = process.platform,
): [how: string, wasKilled: boolean] {
  if (signal !== null) return [`was ended by ${signal}, which no fault sent`, sentSignals.includes(signal)];
  if (platform === 'win32' && killedStatuses.includes(status)) return ['was killed, but not by a fault', true];
  return [`ended by itself with status ${status}`, false];
}
