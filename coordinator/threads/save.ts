import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, messageOf } from '../../shared/errors.ts';

export function saveResult(folder: string, result: object): void {
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'result.json'), `${JSON.stringify(result, null, 2)}\n`);
  } catch (error) {
    throw new InputError(`cannot save the result: ${messageOf(error)}`);
  }
}
