import type { Command } from 'commander';

export function registerDemo(program: Command): void {
  program
    .command('demo')
    .description('the three main protocols side by side on real processes, then a lost token regenerated')
    .option('--out <dir>', 'where the results go (default: a new folder under .mutexlab/runs/)')
    .option('--json', 'print one JSON document')
    .addHelpText('after', '\nExample:\n  mutexlab demo --out first-look')
    .action(async (flags: { out?: string; json?: boolean }) => {
      process.exitCode = await (await import('../demo.ts')).runDemo(flags);
    });
}
