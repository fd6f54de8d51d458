// Takes a Compose project down when its input ends, as it does even if the coordinator is sent SIGKILL.
// Its arguments are the project's definition, and the command that reads it from standard input.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';

const [definition, command, ...args] = process.argv.slice(2);
await once(process.stdin.resume(), 'end');
// The command is not given our pipes, which may have no reader any more.
const { status, stderr } = spawnSync(command, args, { input: definition, encoding: 'utf8', windowsHide: true });
process.exitCode = status ?? 1;
// biome-ignore lint/suspicious/noConsole: this goes down a pipe to the coordinator, not to the user.
if (status !== 0) console.error(stderr);
