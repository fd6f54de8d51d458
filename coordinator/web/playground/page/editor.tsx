// The code editor. It marks the line of an error, and the lines at which the threads or nodes stand.
import { javascript } from '@codemirror/lang-javascript';
import { HighlightStyle, syntaxHighlighting } from '@codemirror/language';
import { Compartment, EditorState, type Extension, Prec, type Range, StateEffect, StateField } from '@codemirror/state';
import { Decoration, type DecorationSet, EditorView, keymap, WidgetType } from '@codemirror/view';
import { tags } from '@lezer/highlight';
import { basicSetup } from 'codemirror';
import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { cssColour } from '../../page/common/palette.ts';
import type { SourceFile } from '../library.ts';
import type { LineMark } from '../requests.ts';

export interface LineError {
  line: number;
  message: string;
}

interface EditorProps {
  file: SourceFile;
  isReadOnly: boolean;
  marks: LineMark[];
  error?: LineError;
  onChange(text: string): void;
}

const colours = HighlightStyle.define([
  { tag: [tags.keyword, tags.modifier], color: 'var(--accent)' },
  { tag: [tags.string, tags.special(tags.string)], color: 'var(--good)' },
  { tag: [tags.number, tags.bool, tags.null], color: 'var(--bad)' },
  { tag: tags.typeName, color: 'var(--warn)' },
  { tag: tags.comment, color: 'var(--muted)', fontStyle: 'italic' },
]);

class Note extends WidgetType {
  constructor(
    private readonly text: string,
    private readonly actor?: number,
  ) {
    super();
  }

  override eq(other: Note): boolean {
    return other.text === this.text && other.actor === this.actor;
  }

  toDOM(): HTMLElement {
    const element = document.createElement(this.actor === undefined ? 'div' : 'span');
    element.className = this.actor === undefined ? 'line-error' : 'line-actor';
    element.textContent = this.text;
    if (this.actor !== undefined) element.style.setProperty('--actor', cssColour(this.actor));
    return element;
  }
}

const setNotes = StateEffect.define<DecorationSet>();
const notes = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, { effects, changes }) => effects.find((effect) => effect.is(setNotes))?.value ?? old.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});
const readOnly = new Compartment();

/** It keeps its undo history, so give it a new `key` for a new file. */
export function Editor({ file, isReadOnly, marks, error, onChange }: EditorProps): JSX.Element {
  const frame = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>();
  const latest = useRef({ onChange, text: file.text });
  latest.current.onChange = onChange;

  useLayoutEffect(() => {
    const extensions: Extension[] = [
      // The page uses this key for Check.
      Prec.highest(keymap.of([{ key: 'Mod-Enter', run: () => true }])),
      // Tab is left to the browser. If it indented, passing through the page by keyboard would change the code.
      basicSetup,
      javascript({ typescript: /ts$/i.test(file.name) }),
      syntaxHighlighting(colours),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': 'Code', 'aria-describedby': 'editor-keys' }),
      readOnly.of([]),
      notes,
      EditorView.updateListener.of(({ docChanged, state }) => {
        if (!docChanged) return;
        latest.current.text = state.doc.toString();
        latest.current.onChange(latest.current.text);
      }),
    ];
    editor.current = new EditorView({ doc: file.text, extensions, parent: frame.current as HTMLElement });
    return () => editor.current?.destroy();
  }, []);

  useLayoutEffect(() => {
    const view = editor.current as EditorView;
    if (file.text === latest.current.text) return;
    view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: file.text } });
  }, [file.text]);

  useLayoutEffect(() => {
    editor.current?.dispatch({ effects: readOnly.reconfigure(EditorState.readOnly.of(isReadOnly)) });
  }, [isReadOnly]);

  useLayoutEffect(() => {
    const view = editor.current as EditorView;
    view.dispatch({ effects: setNotes.of(decorationsOf(view.state, marks, error)) });
    const line = error?.line ?? marks[0]?.line;
    if (line !== undefined && !view.hasFocus) reveal(view, line);
  }, [JSON.stringify([marks, error])]);

  return <div ref={frame} class="editor" />;
}

function decorationsOf({ doc }: EditorState, marks: LineMark[], error?: LineError): DecorationSet {
  const lineAt = (line: number): { from: number; to: number } => doc.line(Math.max(1, Math.min(doc.lines, line)));
  const ranges: Range<Decoration>[] = marks.flatMap(({ line, actor, label }) => [
    Decoration.line({ class: 'is-current' }).range(lineAt(line).from),
    Decoration.widget({ widget: new Note(`◀ ${label}`, actor), side: 1 }).range(lineAt(line).to),
  ]);
  if (error !== undefined) {
    const { from, to } = lineAt(error.line);
    ranges.push(
      Decoration.line({ class: 'has-error' }).range(from),
      Decoration.widget({ widget: new Note(error.message), block: true, side: 2 }).range(to),
    );
  }
  return Decoration.set(ranges, true);
}

/** Scrolls only the editor. The page must stay where it is, since the user is pressing its buttons. */
function reveal(view: EditorView, line: number): void {
  view.requestMeasure({
    read: ({ state: { doc } }) => view.lineBlockAt(doc.line(Math.max(1, Math.min(doc.lines, line))).from).top,
    write: (top, { scrollDOM }) => {
      const isHidden = top < scrollDOM.scrollTop || top > scrollDOM.scrollTop + scrollDOM.clientHeight - 60;
      if (isHidden) scrollDOM.scrollTop = top - scrollDOM.clientHeight / 3;
    },
  });
}
