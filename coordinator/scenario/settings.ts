import { isMapping } from '../../shared/scenario/values.ts';

/** One key as the user wrote it, in a file, a flag or an object. */
export interface Setting {
  key: string;
  value: unknown;
  /** For messages: "run.yaml:3" or "--nodes". */
  where: string;
  /** Where each item of a list stands, if that differs. */
  itemsWhere?: string[];
}

/** One source of settings. Of several, the later wins. */
export interface Settings {
  settings: Setting[];
  /** What the paths in it are relative to. */
  folder: string;
}

export function settingsOf(object: object, where: (key: string) => string = (key) => key): Settings {
  const entries = isMapping(object) ? Object.entries(object) : [];
  return {
    settings: entries.flatMap(([key, value]) => (value === undefined ? [] : [{ key, value, where: where(key) }])),
    folder: process.cwd(),
  };
}
