import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { SourcePlace } from '../../../../shared/protocols/loaded-protocol.ts';
import { cssColour } from '../common/palette.ts';
import './threads.css';

interface SourcePanelProps {
  files: Record<string, string>;
  /** The line that each thread will run next, or null if it has finished. */
  next: (SourcePlace | null)[];
  /** The line of the step that has just been taken. */
  last?: SourcePlace;
}

export function SourcePanel({ files, next, last }: SourcePanelProps): JSX.Element {
  const frame = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const box = frame.current;
    const row = box?.querySelector<HTMLElement>('.just-ran') ?? box?.querySelector<HTMLElement>('.has-thread');
    if (box && row) box.scrollTop = row.offsetTop - box.clientHeight / 2;
  }, [next, last]);

  function lineOf(file: string, code: string, line: number): JSX.Element {
    const isHere = (place: SourcePlace | null | undefined): boolean => place?.file === file && place.line === line;
    const threads = next.flatMap((place, thread) => (isHere(place) ? thread : []));
    return (
      <div key={line} class={`source-line ${isHere(last) ? 'just-ran' : ''} ${threads.length > 0 ? 'has-thread' : ''}`}>
        <span class="source-threads">
          {threads.map((thread) => (
            <b key={thread} style={{ '--thread': cssColour(thread) }}>{`t${thread}`}</b>
          ))}
        </span>
        <span class="source-number">{line}</span>
        <code>{code}</code>
      </div>
    );
  }

  return (
    <>
      <div ref={frame} class="scrolls source" style={{ '--threads': next.length }}>
        {Object.entries(files).map(([file, text]) => (
          <div key={file}>
            <h3>{file}</h3>
            {text
              .trimEnd()
              .split(/\r\n?|\n/)
              .map((code, index) => lineOf(file, code, index + 1))}
          </div>
        ))}
      </div>
      <p class="muted">Each thread stands at the line that it runs next. The shaded line has just run.</p>
    </>
  );
}
