import { stringify } from 'yaml';
import { printable } from '../../shared/util/format.ts';

export interface SavedCounterexample {
  stem: string[];
  loop: string[];
  scenario: object;
}

/** The text of the scenario file, with the steps in words as a comment on top. It also works in a browser. */
export function formatCounterexample({ stem, loop, scenario }: SavedCounterexample): string {
  const comment = [...stem, ...loop].map((step, index) => `# ${index + 1}. ${printable(step)}\n`).join('');
  return comment + stringify(scenario, { lineWidth: 0 });
}
