import { type JSX, render } from 'preact';
import type { PageData } from '../page-data.ts';
import { LivePage } from './live/live-page.tsx';
import { ComparisonPage } from './report/comparison-page.tsx';
import { RunPage } from './report/run-page.tsx';
import { ThreadRunPage } from './report/thread-run-page.tsx';
import { ThreadsPage } from './report/threads-page.tsx';
import './theme.css';
import './style.css';
import './live/live.css';
import './report/report.css';

function pageFor(data: PageData): JSX.Element {
  switch (data.kind) {
    case 'live':
      return <LivePage />;
    case 'run':
      return <RunPage report={data} />;
    case 'comparison':
      return <ComparisonPage report={data} />;
    case 'thread-runs':
      return <ThreadRunPage runs={data.runs} />;
    case 'threads':
      return <ThreadsPage report={data} />;
  }
}

const root = document.body.appendChild(document.createElement('div'));
render(pageFor(JSON.parse(document.getElementById('document')?.textContent ?? '')), root);
