import { type JSX, render } from 'preact';
import { useEffect, useErrorBoundary } from 'preact/hooks';
import { Header } from '../../page/common/components.tsx';
import { Notice } from './controls.tsx';
import { isSharedLink } from './link.ts';
import { prepareWorker } from './sandbox.ts';
import { OpenMenu, useShare } from './toolbar.tsx';
import { Workbench } from './workbench.tsx';
import { useWorkspace, type Workspace } from './workspace.ts';
import '../../page/theme.css';
import '../../page/style.css';
import '../../page/report/report.css';
import './playground.css';

function Playground({ workspace }: { workspace: Workspace }): JSX.Element {
  const { draft, notice } = workspace;
  const [shareButton, sharedLink] = useShare(draft);
  // The worker's answers come from the user's code, and may have any shape. The menu must outlive a bad one.
  const [failure, reset] = useErrorBoundary();
  useEffect(() => failure && reset(), [draft]);
  return (
    <main class="playground">
      <Header name="Playground" setting="Break a lock, mend it, and check every order of its steps.">
        <OpenMenu {...workspace} />
        {shareButton}
      </Header>
      {notice && <Notice kind="warning">{notice}</Notice>}
      {sharedLink}
      {failure ? (
        <Notice kind="error">The result of this code cannot be shown. Please open something else.</Notice>
      ) : (
        <Workbench key={`${draft.id} ${draft.file.name} ${workspace.isTrusted}`} workspace={workspace} />
      )}
    </main>
  );
}

function Page(): JSX.Element | null {
  const workspace = useWorkspace();
  return workspace ? <Playground workspace={workspace} /> : null;
}

// This waits until the bundle has left the call stack. A debugger notes the stack at which a frame is made, and would
// parse the whole bundle again for that.
queueMicrotask(() => {
  // A link gets no worker until the user agrees.
  if (!isSharedLink(location.hash)) prepareWorker();
  render(<Page />, document.body.appendChild(document.createElement('div')));
});
