import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const names = ['chromium', 'chromium-browser', 'google-chrome'];
const folders = (process.env.PATH ?? '').split(delimiter);

/** MUTEXLAB_CHROMIUM, or else the first on PATH; undefined if there is none. */
export const chromiumPath =
  process.env.MUTEXLAB_CHROMIUM ||
  names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);

export const noChromium = 'there is no Chromium on PATH; install it, or set MUTEXLAB_CHROMIUM';

// The first five start processes for every window, which nobody sees. This list replaces Playwright's own, so the
// others repeat what matters of that.
const unwantedFeatures = [
  'WebUIOmniboxPopup',
  'WebUIOmniboxAimPopup',
  'InitialWebUI',
  'PreloadTopChromeWebUI',
  'SpareRendererForSitePerProcess',
  'AvoidUnnecessaryBeforeUnloadCheckSync',
  'DestroyProfileOnBrowserClose',
  'HttpsUpgrades',
  'MediaRouter',
  'PaintHolding',
];

export async function launchChromium() {
  if (chromiumPath === undefined) throw new Error(noChromium);
  return (await import('playwright-core')).chromium.launch({
    executablePath: chromiumPath,
    args: ['--disable-lcd-text', '--disable-gpu', `--disable-features=${unwantedFeatures.join()}`],
  });
}
