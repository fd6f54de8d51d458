// The playground as one file, which holds the page, the worker and the library.
import { createHash } from 'node:crypto';
import { embeddable } from '../../page-data.ts';
import { type LibraryEntry, packLibrary } from '../library.ts';

export interface PlaygroundParts {
  page: string;
  style: string;
  /** The script of the sandboxed frame. */
  frame: string;
  worker: string;
  library: LibraryEntry[];
}

function inline(script: string): string {
  return script.replace(/<(?=\/script|!--)/gi, '\\x3c');
}

function hashOf(script: string): string {
  return `'sha256-${createHash('sha256').update(script).digest('base64')}'`;
}

export function playgroundHtml(parts: PlaygroundParts): string {
  const [page, frame] = [inline(parts.page), inline(parts.frame)];
  // The frame and its worker inherit this policy, which is what keeps them off the network. The worker needs eval and
  // blob:, and the editor writes its own styles.
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(page)} ${hashOf(frame)} 'unsafe-eval'`,
    'worker-src blob:',
    "style-src 'unsafe-inline'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
  ];
  const data = (id: string, value: unknown): string =>
    `<script type="application/json" id="${id}">${embeddable(value)}</script>`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<link rel="icon" href="data:,">
<title>mutexlab playground</title>
<style>${parts.style}</style>
</head>
<body>
<noscript>The playground needs JavaScript.</noscript>
${data('library', packLibrary(parts.library))}
${data('sandbox', { frame, worker: parts.worker })}
<script>${page}</script>
</body>
</html>
`;
}
