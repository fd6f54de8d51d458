// What the playground can open. The build gathers it, and writes it into the page.

/** The flags of `check`, or the keys of a scenario, as the text of their fields. An empty text means the default. */
export type Fields = Record<string, string>;

export interface SourceFile {
  name: string;
  text: string;
}

export interface LibraryEntry {
  id: string;
  group: string;
  title: string;
  summary?: string;
  file: SourceFile;
  /** The name of the built-in algorithm of which this is the source. */
  builtIn?: string;
  /** Its code uses parts of mutexlab that a user's file cannot reach. */
  isReadOnly?: boolean;
  settings?: Fields;
  /** The scenario of an example. */
  simulation?: Fields;
  challenge?: ChallengeRules;
}

export interface ChallengeRules {
  task: string;
  hint: string;
  /** Shown once it is solved. */
  lesson: string;
  /** Choose steps that violate a property or regenerate a token, or edit the code until some properties hold. */
  goal: { violate: string } | { regenerate: true } | { hold: string[] };
}

/** Many entries share one source, so the page holds each text once, and the entries give its number. */
export interface PackedLibrary {
  texts: string[];
  entries: (Omit<LibraryEntry, 'file'> & { file: { name: string; text: number } })[];
}

export function packLibrary(library: LibraryEntry[]): PackedLibrary {
  const texts = [...new Set(library.map(({ file }) => file.text))];
  const entries = library.map((entry) => ({ ...entry, file: { ...entry.file, text: texts.indexOf(entry.file.text) } }));
  return { texts, entries };
}

export function unpackLibrary({ texts, entries }: PackedLibrary): LibraryEntry[] {
  return entries.map((entry) => ({ ...entry, file: { ...entry.file, text: texts[entry.file.text] } }));
}
