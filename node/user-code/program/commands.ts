// Finds the command that runs a user's program.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { commandWords, isExecCommand } from '../../../shared/protocols/program-command.ts';
import { InputError } from '../../../shared/util/errors.ts';

const isWindows = process.platform === 'win32';
/** Nodes and worker threads inherit this variable, and so use the programs that their coordinator has built. */
const buildsVariable = 'MUTEXLAB_GO_BUILDS';
const buildLimitMs = 120_000;

/** By the path of the source: the program, and a digest of the text from which it was built. */
type Builds = Record<string, { program: string; digest: string } | undefined>;

/** The commands to try, in order. Only the first that exists is used. */
export function commandsFor(name: string, use: 'model' | 'real'): string[][] {
  if (isExecCommand(name)) return [commandWords(name)];
  if (!existsSync(name)) throw new InputError(`${name}: no such file`);
  const path = resolve(name);
  if (/\.go$/i.test(path)) return [[buildGo(path, use)]];
  // The order of a set of strings must be the same in every process, and no __pycache__ should be left behind.
  process.env.PYTHONHASHSEED ??= '0';
  const interpreters = isWindows ? ['py', 'python', 'python3'] : ['python3', 'python'];
  return interpreters.map((interpreter) => [interpreter, '-B', '-X', 'utf8', path]);
}

function buildGo(path: string, use: 'model' | 'real'): string {
  const builds: Builds = JSON.parse(process.env[buildsVariable] ?? '{}');
  const built = builds[path];
  const digest = createHash('sha256').update(readFileSync(path)).digest('hex');
  // A real node must run the coordinator's code, even if the file has been edited since.
  if (built && existsSync(built.program) && (use === 'real' || built.digest === digest)) return built.program;
  const folder = mkdtempSync(join(tmpdir(), 'mutexlab-go-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  const program = join(folder, isWindows ? 'protocol.exe' : 'protocol');
  const hasCache = process.env.GOCACHE ?? process.env.HOME ?? process.env.LOCALAPPDATA;
  const env = { ...process.env, ...(hasCache ? {} : { GOCACHE: join(folder, 'cache') }) };
  const options = { cwd: dirname(path), env, encoding: 'utf8', timeout: buildLimitMs, killSignal: 'SIGKILL' } as const;
  const { error, status, stderr } = spawnSync('go', ['build', '-o', program, `./${basename(path)}`], options);
  if (Object(error).code === 'ENOENT') throw new InputError(`${path} needs Go, but the command "go" was not found`);
  if (status !== 0) {
    const problems = (error?.message ?? stderr).split('\n').filter((line) => line !== '' && !line.startsWith('#'));
    throw new InputError(`${path} could not be built: ${problems.slice(0, 3).join('; ')}`);
  }
  process.env[buildsVariable] = JSON.stringify({ ...builds, [path]: { program, digest } });
  return program;
}
