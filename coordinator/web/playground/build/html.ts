// The playground as one file, which holds the page, the worker and the library.
import { formatHtml, hashOf, inlineScript } from '../../html-document.ts';
import { type LibraryEntry, packLibrary } from '../library.ts';

export interface PlaygroundParts {
  page: string;
  style: string;
  /** The script of the sandboxed frame. */
  frame: string;
  worker: string;
  library: LibraryEntry[];
}

export function playgroundHtml({ page, style, frame, worker, library }: PlaygroundParts): string {
  const [script, frameScript] = [inlineScript(page), inlineScript(frame)];
  return formatHtml({
    title: 'mutexlab playground',
    style,
    script,
    data: { library: packLibrary(library), sandbox: { frame: frameScript, worker } },
    // The frame and its worker inherit the page's policy, which is what keeps them off the network. The worker needs
    // eval and blob:, and the editor writes its own styles.
    allows: [
      `script-src ${hashOf(script)} ${hashOf(frameScript)} 'unsafe-eval'`,
      'worker-src blob:',
      "style-src 'unsafe-inline'",
    ],
  });
}
