import type { JSX } from 'preact';
import type { LineMark } from '../requests.ts';
import { Editor, type LineError } from './editor.tsx';
import { FileButtons } from './toolbar.tsx';
import { entryOf, freshDraft, subjectOf, type Workspace } from './workspace.ts';

interface CodeCardProps {
  workspace: Workspace;
  marks: LineMark[];
  /** The first of these that names a line is shown at that line. */
  errors: (string | undefined)[];
}

const threadHelp = [
  ['memory.word(name)', 'A shared integer, 0 at first. memory.words(name, n) gives an array of them.'],
  ['word.load(), word.store(v)', 'Read and write. Each call is one step.'],
  ['word.exchange(v), add(n), compareExchange(old, v)', 'Change the word and return its old value, in one step.'],
  ['memory.until(test)', 'The same as: while (!test()) {}'],
  ['memory.semaphore(name, permits)', 'It has acquire() and release().'],
  ['memory.fence()', 'Waits until the store buffer of this thread is empty.'],
  ['memory.assert(holds, rule)', 'States a rule of your own.'],
];
const protocolHelp = [
  ['node.id, node.count', 'This node’s number, and how many nodes there are.'],
  ['node.send(to, { type }), node.broadcast({ type })', 'Sends a message to one node, or to all the others.'],
  ['node.enter()', 'Lets this node into the critical section.'],
  ['node.setTimer(name, ms)', 'Calls timer(state, node, name) later.'],
];

export function CodeCard({ workspace, marks, errors }: CodeCardProps): JSX.Element {
  const { draft, isTrusted, change } = workspace;
  const { file } = draft;
  const entry = entryOf(draft.id);
  const isFixed = entry?.challenge !== undefined && !('hold' in entry.challenge.goal);
  const isInternal = subjectOf(draft).isReadOnly === true;
  const isReadOnly = !isTrusted || isFixed || isInternal;
  const note = isFixed
    ? 'In this challenge you choose the steps, and the code stays as it is.'
    : isInternal &&
      'This code uses inner parts of mutexlab, so it cannot be edited. To write your own, open a starter.';
  return (
    <section class="card code" aria-label="Editor">
      <div class="card-head">
        <h2>{file.name}</h2>
        <div class="row">
          {entry && entry.file.text !== file.text && (
            <button type="button" class="small" onClick={() => change({ file: freshDraft(entry).file })}>
              Restore the original
            </button>
          )}
          <FileButtons {...workspace} />
        </div>
      </div>
      {entry?.summary && entry.file.text === file.text && <p class="muted">{entry.summary}</p>}
      <Editor
        {...{ file, isReadOnly, marks }}
        error={errors.flatMap((message) => lineErrorOf(message, file.name) ?? [])[0]}
        onChange={(text) => change({ file: { ...file, text } })}
      />
      <p id="editor-keys" class="muted keys">
        {note || 'Ctrl+Enter checks the code. Ctrl+] and Ctrl+[ indent it.'}
      </p>
      {!isReadOnly && (
        <details>
          <summary>What the code can use</summary>
          <dl class="meanings api">
            {(/\breceive\b/.test(file.text) ? protocolHelp : threadHelp).map(([call, meaning]) => (
              <div key={call}>
                <dt>{call}</dt>
                <dd>{meaning}</dd>
              </div>
            ))}
          </dl>
        </details>
      )}
    </section>
  );
}

/** The loader names a place as "FILE:LINE" or as "(line LINE)". */
function lineErrorOf(message: string | undefined, fileName: string): LineError | undefined {
  const place = `${fileName.replaceAll('.', '\\.')}:`;
  const line = new RegExp(`(?:${place}|\\(line )(\\d+)`).exec(message ?? '')?.[1];
  if (message === undefined || line === undefined) return undefined;
  return { line: Number(line), message: message.replace(new RegExp(`^${place}[\\d:]+ `), '') };
}
