// What the user has open, and how it survives a reload.
import { useLayoutEffect, useState } from 'preact/hooks';
import { type LibraryEntry, unpackLibrary } from '../library.ts';
import type { Subject } from '../requests.ts';
import { emptyHistory, type StepHistory, stepsTaken, withSteps } from './history.ts';
import { isSharedLink, isWork, readFragment, type SharedWork } from './link.ts';

export const library = unpackLibrary(JSON.parse(document.getElementById('library')?.textContent ?? ''));

export interface Draft extends Omit<SharedWork, 'steps'> {
  /** The id of a library entry, or else of the last file that came from a link or from disk. */
  id: string;
  history: StepHistory;
}

export const ownIds = { link: 'From a link', disk: 'From your computer' };

const usualSimulation = { entries: '10', hold: '1ms', latency: '1ms', seed: '1', faults: '' };
const keyPrefix = 'mutexlab-playground:';
/** This keeps the drafts for as long as the page is open, even if the browser refuses storage. */
const remembered = new Map<string, string>();

export function readStored(key: string): unknown {
  try {
    return JSON.parse(remembered.get(key) ?? localStorage.getItem(keyPrefix + key) ?? 'null');
  } catch {
    return null;
  }
}

/** False if the browser refuses. */
export function writeStored(key: string, value: unknown): boolean {
  const text = JSON.stringify(value);
  remembered.set(key, text);
  try {
    localStorage.setItem(keyPrefix + key, text);
    return true;
  } catch {
    return false;
  }
}

export function entryOf(id: string): LibraryEntry | undefined {
  return library.find((entry) => entry.id === id);
}

export function freshDraft({ id, file, settings = {}, simulation = usualSimulation }: LibraryEntry): Draft {
  return { id, file, settings, simulation, history: emptyHistory };
}

export function ownDraft(id: keyof typeof ownIds, work: Pick<SharedWork, 'file'> & Partial<SharedWork>): Draft {
  const { file, settings = {}, simulation = usualSimulation, steps = [] } = work;
  return { id, file, settings, simulation, history: withSteps(emptyHistory, steps) };
}

export function workOf({ file, settings, simulation, history }: Draft): SharedWork {
  return { file, settings, simulation, steps: stepsTaken(history) };
}

export function draftOf(id: string): Draft | undefined {
  const entry = entryOf(id);
  const work = readStored(`draft:${id}`);
  if (!isWork(work)) return entry && freshDraft(entry);
  const draft = { ...ownDraft('disk', work), id };
  if (entry === undefined) return draft;
  // The rules of a challenge, and code that was never edited, follow the library if a newer page changes them.
  const file = readStored(`edited:${id}`) ? work.file : entry.file;
  return { ...draft, file, ...(entry.challenge && { settings: entry.settings }) };
}

export function subjectOf({ file, settings }: Draft): Subject {
  const isSource = ({ builtIn, file: { name, text } }: LibraryEntry): boolean =>
    builtIn !== undefined && name === file.name && text === file.text;
  // Several read-only algorithms share one file, so the name of the file tells them apart.
  const { builtIn, isReadOnly } = library.find(isSource) ?? {};
  return { file, builtIn, isReadOnly, settings };
}

export interface Workspace {
  draft: Draft;
  /** False while code from a link waits for the user to agree. Until then it is neither run nor stored. */
  isTrusted: boolean;
  notice?: string;
  change(changes: Partial<Draft>): void;
  open(draft: Draft): void;
  agree(): void;
  refuse(): void;
}

function lastDraft(): Draft {
  return draftOf(String(readStored('open'))) ?? freshDraft(library[0]);
}

/** Gives undefined until the address has been read. */
export function useWorkspace(): Workspace | undefined {
  const [state, setState] = useState<Pick<Workspace, 'draft' | 'isTrusted' | 'notice'>>();

  function open(draft: Draft, notice?: string): void {
    // Otherwise a reload would go back to the link, and not to the user's changes.
    if (location.hash !== '') history.replaceState(null, '', location.href.split('#')[0]);
    setState({ draft, isTrusted: true, notice });
  }

  useLayoutEffect(() => {
    async function follow(): Promise<void> {
      const { hash } = location;
      const work = isSharedLink(hash) ? await readFragment(hash) : undefined;
      if (work) return setState({ draft: ownDraft('link', work), isTrusted: false });
      const named = entryOf(hash.slice(1)) && draftOf(hash.slice(1));
      const isDamaged = hash !== '' && named === undefined;
      open(
        named ?? lastDraft(),
        isDamaged ? 'This link is damaged or cut short, so it could not be opened.' : undefined,
      );
    }
    follow();
    addEventListener('hashchange', follow);
  }, []);

  if (state === undefined) return undefined;
  const { draft, isTrusted } = state;
  const isKept = !isTrusted || keep(draft);
  return {
    ...state,
    notice:
      state.notice ??
      (isKept ? undefined : 'This browser keeps nothing for this page. Save your code before you leave.'),
    change: (changes) => setState((old) => old && { ...old, draft: { ...old.draft, ...changes } }),
    open,
    agree: () => open(draft),
    refuse: () => open(lastDraft()),
  };
}

const kept = new WeakMap<Draft, boolean>();

/** Stores each version of a draft once, so that an idle tab never overwrites the work of another. */
function keep(draft: Draft): boolean {
  if (!kept.has(draft)) {
    writeStored('open', draft.id);
    writeStored(`edited:${draft.id}`, draft.file.text !== entryOf(draft.id)?.file.text);
    kept.set(draft, writeStored(`draft:${draft.id}`, workOf(draft)));
  }
  return kept.get(draft) === true;
}
