import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from '../../support/cli.ts';
import { useProfiles } from './support.ts';

export const playgroundAddress = pathToFileURL(join(root, 'dist/page/playground.html')).href;

/** Gives a function that opens the playground in a fresh profile, with the network off. */
export function usePlayground() {
  const newProfile = useProfiles();
  return async (address = '', options = {}) => {
    const context = await newProfile({ offline: true, ...options });
    const page = await context.newPage();
    const [errors, requests] = [[], []];
    page.on('pageerror', (error) => errors.push(error.message));
    context.on('request', (request) => /^(file|blob|data):/.test(request.url()) || requests.push(request.url()));
    await page.goto(address.includes(':') ? address : playgroundAddress + address);
    return { page, errors, requests, ...actionsOn(page) };
  };
}

function actionsOn(page) {
  const button = (name) => page.getByRole('button', { name, exact: true });
  const settled = () => page.locator('[aria-busy=false]').waitFor();
  return {
    settled,
    click: (name) => button(name).click(),
    sees: (text) => page.getByText(text).first().waitFor(),
    region: (name) => page.getByRole('region', { name, exact: true }),
    choose: (label, value) => page.getByLabel(label, { exact: true }).selectOption(value),
    /** Takes steps, each named as a scenario names it. */
    async take(...steps) {
      for (const step of steps) {
        await settled();
        await page.locator(`[data-step="${step}"]`).click();
      }
      await settled();
    },
    async type(text) {
      await page.getByRole('textbox', { name: 'Code' }).focus();
      await page.keyboard.press('ControlOrMeta+a');
      await page.keyboard.insertText(text);
    },
    /** Presses the button, saves its file in the folder, and gives the path. */
    async save(name, folder) {
      const [download] = await Promise.all([page.waitForEvent('download'), button(name).click()]);
      const path = join(folder, download.suggestedFilename());
      await download.saveAs(path);
      return path;
    },
    /** Presses Check, and gives what the page then shows. */
    async check() {
      await button('Check').click();
      const summary = page.locator('.result:not([inert])').getByText('The checker went through');
      const states = Number(/through ([\d,]+)/.exec(await summary.textContent())[1].replaceAll(',', ''));
      const badges = await page.locator('.result .badge').allTextContents();
      const properties = badges.map((badge) => {
        const [, name, verdict] = /^. (.+) (\w+)$/.exec(badge);
        return [name.replace(/ (\w)/, (_, letter) => letter.toUpperCase()), verdict];
      });
      return { states, properties: Object.fromEntries(properties) };
    },
  };
}
