// The nodes' image is a copy of the installation that is running. So it has the coordinator's very code, and is
// built without sources, a compiler or a registry.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { chmod, cp, mkdtemp, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { folderWith, manifestOf, packageRoot } from '../../../node/os/installation.ts';
import { ending, execute, startDetached, succeeds } from './docker.ts';

export const imageRoot = '/opt/mutexlab';

/** Gives the image's name. It is built only if the code has changed since the last time. */
export async function ensureImage(signal: AbortSignal, say: (text: string) => void): Promise<string> {
  const base = process.env.NODE_IMAGE || `node:${Number.parseInt(process.versions.node, 10)}-slim`;
  const dockerfile = [
    `FROM ${base}`,
    `COPY node_modules ${imageRoot}/node_modules`,
    `COPY own ${imageRoot}`,
    'USER node',
    `ENTRYPOINT ["node", "${imageRoot}/dist/coordinator/cli/main.cjs"]`,
  ].join('\n');
  const packages = dependencies();
  const image = `mutexlab:${digestOf(dockerfile, packages)}`;
  if (await succeeds(['docker', 'image', 'inspect', image], signal)) return image;

  signal.throwIfAborted();
  say(`building the image ${image} from ${base}`);
  const context = await mkdtemp(join(tmpdir(), 'mutexlab-image-'));
  try {
    const own = ['package.json', 'dist'].map((name) => [`own/${name}`, join(packageRoot, name)]);
    for (const [place, source] of [...own, ...packages]) {
      const filter = (path: string): boolean => basename(path) !== 'node_modules' && !/\.(map|d\.[cm]?ts)$/.test(path);
      await cp(source, join(context, place), { recursive: true, dereference: true, filter });
    }
    await writeFile(join(context, 'Dockerfile'), dockerfile);
    await makeReadable(context);
    await build(context, image, signal);
  } finally {
    await rm(context, { recursive: true, force: true });
  }
  return image;
}

/** `COPY` keeps each file's mode and makes root its owner, so under a strict umask the user `node` could read nothing. */
async function makeReadable(folder: string): Promise<void> {
  for (const name of await readdir(folder, { recursive: true })) {
    const path = join(folder, name);
    await chmod(path, (await stat(path)).isDirectory() ? 0o755 : 0o644);
  }
}

async function build(context: string, image: string, signal: AbortSignal): Promise<void> {
  const failure = 'the image could not be built';
  // Without this variable, the tar of macOS adds a file of metadata beside each file.
  const tar = startDetached(['tar', '-cf', '-', '.'], { cwd: context, env: { ...process.env, COPYFILE_DISABLE: '1' } });
  const command = ['docker', 'build', '--force-rm', '--tag', image, '-'];
  try {
    await Promise.all([execute(command, failure, { signal, input: tar.stdout }), ending(tar, failure)]);
  } finally {
    tar.kill();
  }
}

/** The folders of the packages that mutexlab needs, by their place in the image. Optional ones are native, and stay. */
function dependencies(): Map<string, string> {
  const placed = new Map([['', realpathSync(packageRoot)]]);
  for (const [place, folder] of placed) {
    for (const name of Object.keys(manifestOf(folder).dependencies ?? {})) {
      const path = `node_modules/${name}`;
      const parent = folderWith(path, folder);
      if (parent === undefined) throw new Error(`${name} is not installed`);
      const source = realpathSync(join(parent, path));
      // Node looks in the package's own node_modules first, then in those above it.
      const above = [...placed.keys()].filter((other) => other === '' || `${place}/`.startsWith(`${other}/`));
      const nearest = above.map((other) => within(other, path)).findLast((candidate) => placed.has(candidate));
      if (nearest === undefined) placed.set(path, source);
      else if (placed.get(nearest) !== source) placed.set(within(place, path), source);
    }
  }
  placed.delete('');
  return placed;
}

function within(place: string, path: string): string {
  return place === '' ? path : `${place}/${path}`;
}

function digestOf(dockerfile: string, packages: Map<string, string>): string {
  const hash = createHash('sha256').update(dockerfile).update(manifestOf(packageRoot).version);
  for (const [place, folder] of packages) hash.update(`${place}@${manifestOf(folder).version}`);
  const dist = join(packageRoot, 'dist');
  const scripts = readdirSync(dist, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('js'));
  for (const name of scripts.sort()) hash.update(name).update(readFileSync(join(dist, name)));
  return hash.digest('hex').slice(0, 12);
}
