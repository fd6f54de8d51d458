import { Option } from 'commander';

export function outOption(purpose = 'where the results go'): Option {
  return new Option('--out <dir>', `${purpose} (default: a new folder under .mutexlab/runs/)`);
}

export function jsonOption(): Option {
  return new Option('--json', 'print one JSON document');
}
