// Opens, saves and shares the code.
import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { download } from '../../page/common/picture.tsx';
import { wasSolved } from './challenge-card.tsx';
import { Notice } from './controls.tsx';
import { fileNameOf, fragmentOf } from './link.ts';
import { type Draft, draftOf, library, ownDraft, ownIds, subjectOf, type Workspace, workOf } from './workspace.ts';

const groups = [...new Set(library.map(({ group }) => group))];

export function OpenMenu({ draft, open }: Workspace): JSX.Element {
  const own = Object.entries(ownIds).flatMap(([id, title]) => {
    const name = (id === draft.id ? draft : draftOf(id))?.file.name;
    return name === undefined ? [] : { id, text: `${title}: ${name}` };
  });
  return (
    <label class="row">
      Open
      <select
        aria-label="Open"
        value={draft.id}
        onChange={({ currentTarget }) => open(draftOf(currentTarget.value) as Draft)}
      >
        {own.map(({ id, text }) => (
          <option key={id} value={id}>
            {text}
          </option>
        ))}
        {groups.map((group) => (
          <optgroup key={group} label={group}>
            {library
              .filter((entry) => entry.group === group)
              .map(({ id, title }) => (
                <option key={id} value={id}>
                  {title}
                  {wasSolved(id) ? ' ✓' : ''}
                </option>
              ))}
          </optgroup>
        ))}
      </select>
    </label>
  );
}

export function FileButtons({ draft, open }: Workspace): JSX.Element {
  const { file, isReadOnly } = subjectOf(draft);
  const input = useRef<HTMLInputElement>(null);
  async function load({ currentTarget }: { currentTarget: HTMLInputElement }): Promise<void> {
    const [chosen] = currentTarget.files ?? [];
    if (chosen === undefined) return;
    open(ownDraft('disk', { file: { name: fileNameOf(chosen.name), text: await textOf(chosen) } }));
    // Otherwise choosing the same file again would do nothing.
    currentTarget.value = '';
  }
  return (
    <>
      <input ref={input} type="file" accept=".ts,.mts,.js,.mjs" hidden onChange={load} />
      <button type="button" class="small" onClick={() => input.current?.click()}>
        Load a file
      </button>
      <button
        type="button"
        class="small"
        hidden={isReadOnly}
        onClick={() => download(file.name, 'application/octet-stream', file.text)}
      >
        Save code
      </button>
    </>
  );
}

/** Some editors on Windows save UTF-16, which begins with a byte-order mark. */
async function textOf(file: File): Promise<string> {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encodings: Record<string, string> = { '255,254': 'utf-16le', '254,255': 'utf-16be' };
  return new TextDecoder(encodings[bytes.slice(0, 2).join()] ?? 'utf-8').decode(bytes);
}

/** The button, and the link that it makes. The link is shown until the work changes. */
export function useShare(draft: Draft): [button: JSX.Element, link: JSX.Element | false] {
  const [shared, setShared] = useState<{ draft: Draft; link: string; isCopied: boolean }>();
  async function share(): Promise<void> {
    const link = location.href.split('#')[0] + (await fragmentOf(workOf(draft)));
    setShared({ draft, link, isCopied: false });
    // Without the clipboard, the user can still copy the link from its field.
    await navigator.clipboard?.writeText(link).then(
      () => setShared({ draft, link, isCopied: true }),
      () => {},
    );
  }
  const button = (
    <button type="button" onClick={share}>
      Share
    </button>
  );
  const link = shared?.draft === draft && (
    <Notice kind="info">
      <label class="row">
        {shared.isCopied && 'Copied. '}This link holds your code and your steps:
        <input
          type="text"
          readOnly
          aria-label="Link"
          value={shared.link}
          onFocus={(event) => event.currentTarget.select()}
        />
      </label>
      {location.protocol === 'file:' &&
        'It points to a file on this computer. For others, put that file on a web server.'}
    </Notice>
  );
  return [button, link];
}
