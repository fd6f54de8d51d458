// The frame of a page that is one file: it holds its scripts, its style and its data, and loads nothing.
import { createHash } from 'node:crypto';
import { embeddable } from './page-data.ts';

export interface HtmlDocument {
  title: string;
  style: string;
  script: string;
  /** The script finds each value as JSON, in the element with that id. */
  data: Record<string, unknown>;
  /** The directives that the content security policy needs for this page. They must allow its script and style. */
  allows: string[];
}

/** A script in which no text can end the element that holds it. */
export function inlineScript(script: string): string {
  return script.replace(/<(?=\/script|!--)/gi, '\\x3c');
}

/** How a content security policy names an inline script or style. */
export function hashOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}

export function formatHtml({ title, style, script, data, allows }: HtmlDocument): string {
  // Even if some text did get in as markup, it could neither run nor load anything.
  const policy = ["default-src 'none'", 'img-src data:', "base-uri 'none'", "form-action 'none'", ...allows];
  const elements = Object.entries(data).map(
    ([id, value]) => `<script type="application/json" id="${id}">${embeddable(value)}</script>`,
  );
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${style}</style>
</head>
<body>
<noscript>This page needs JavaScript.</noscript>
${elements.join('\n')}
<script>${script}</script>
</body>
</html>
`;
}
