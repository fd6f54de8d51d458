// Runs once, before all tests. Every process that they start inherits this environment.
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function setUp() {
  // A killed process cannot remove its temporary files, so they all go into one folder, which is removed at the end.
  const folder = mkdtempSync(join(tmpdir(), 'mutexlab-suite-'));
  // Under root, PostgreSQL runs as another user, who must reach its data.
  chmodSync(folder, 0o755);
  process.env[process.platform === 'win32' ? 'TEMP' : 'TMPDIR'] = folder;
  // The tests use only loopback, and each Node process would parse these certificates at its start.
  delete process.env.NODE_EXTRA_CA_CERTS;
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
