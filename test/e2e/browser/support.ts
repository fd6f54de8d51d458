import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { chromiumPath, launchChromium, noChromium } from '../../support/chromium.mjs';

// In CI the tests run whatever happens, and fail without a browser.
export const isSkipped = chromiumPath === undefined && !process.env.CI && !process.env.MUTEXLAB_REQUIRE_SERVERS;
if (isSkipped) process.stderr.write(`Skipped the browser tests: ${noChromium}.\n`);

/** Keeps one browser for the enclosing tests. Gives a function that makes a fresh profile, which ends with its test. */
export function useProfiles() {
  let browser: Awaited<ReturnType<typeof launchChromium>>;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  return async (options) => {
    const context = await browser.newContext(options);
    onTestFinished(() => context.close());
    context.setDefaultTimeout(120_000);
    return context;
  };
}
