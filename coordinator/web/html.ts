// Writes the page of the dashboard and the report.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../node/os/installation.ts';
import { formatHtml, hashOf, inlineScript } from './html-document.ts';
import type { PageData } from './page-data.ts';

function bundled(name: string): string {
  return readFileSync(join(packageRoot, 'dist/page', name), 'utf8');
}

export function renderPage(document: PageData): string {
  const [script, style] = [inlineScript(bundled('page.js')), bundled('page.css')];
  const allows = [`script-src ${hashOf(script)}`, `style-src ${hashOf(style)}`];
  if (document.kind === 'live') allows.push("connect-src 'self'");
  return formatHtml({ title: 'mutexlab', style, script, data: { document }, allows });
}
