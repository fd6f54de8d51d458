// Writes the page as one file, which holds its script, its style and its data.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../node/os/installation.ts';
import { embeddable, type PageData } from './page-data.ts';

function bundled(name: string): string {
  return readFileSync(join(packageRoot, 'dist/page', name), 'utf8');
}

function hashOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}

export function renderPage(document: PageData): string {
  const script = bundled('page.js').replace(/<(?=\/script|!--)/gi, '\\x3c');
  const style = bundled('page.css');
  // Even if some text did get in as markup, it could neither run nor load anything.
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    ...(document.kind === 'live' ? ["connect-src 'self'"] : []),
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<link rel="icon" href="data:,">
<title>mutexlab</title>
<style>${style}</style>
</head>
<body>
<noscript>This page draws its pictures with JavaScript.</noscript>
<script type="application/json" id="document">${embeddable(document)}</script>
<script>${script}</script>
</body>
</html>
`;
}
