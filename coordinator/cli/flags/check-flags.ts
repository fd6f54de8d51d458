import { type Command, Option } from 'commander';
import { batchDefaults } from '../../batch/check-batch.ts';
import { addThreadOptions } from './thread-flags.ts';

export function addCheckFlags(command: Command): Command {
  const param = new Option(
    '--param <name=value>',
    "one of the protocol's own settings, such as ttl=2s; may be repeated",
  );
  // The setting is called `params`, as in a scenario.
  param.argParser((item, items: string[] = []) => [...items, item]).attributeName = () => 'params';
  command
    .optionsGroup('Any algorithm:')
    .option(
      '--entries <k|forever>',
      'how often each may enter (default: 2 for a protocol, if that fits; forever for most others)',
    )
    .option(
      '--faults <budgets>',
      'the most faults in one run, such as drop:1,duplicate:1,crash:1,restart:1; threads can only crash',
    )
    .option('--fairness <name>', 'none, weak or strong (default: weak)')
    .option(
      '--max-states <n>',
      'give up, with the verdict "unknown", beyond this many states (default: by the memory of the machine)',
    )
    .optionsGroup('A protocol between nodes:')
    .option('--nodes <n>', 'how many nodes (default: 3)')
    .option(
      '--askers <n>',
      'how many of the nodes ask for the lock, counted from the last (default: all, if that fits)',
    )
    .option('--links <fifo|unordered>', 'whether messages may overtake each other (default: fifo)')
    .option('--recovery <name>', 'none, retransmit or regroup (default: none)')
    .addOption(param)
    .optionsGroup('A protocol with time, such as a lease:')
    .option('--max-delay <duration>', 'turn time on: a message takes from 0 to this long, and timers fire on time')
    .option('--max-hold <duration>', 'the longest section, not counting a pause (default: any length)')
    .option('--max-pause <duration>', 'one node may be paused once, for up to this long')
    .option('--max-drift <fraction>', 'each clock may run up to this much fast or slow, such as 0.1')
    .option('--max-time <duration>', 'where the search ends, for a protocol that reads the clock')
    .option('--tick <duration>', 'the step of time (default: the largest that divides every bound and timer)')
    .option('--retries <n|forever>', 'how often a node\'s "retry" timers may fire (default: what fits)')
    .option('--find <bound>', 'find the largest safe max-delay, max-hold or max-pause');
  return addThreadOptions(command.optionsGroup('An algorithm between threads:'))
    .option('--memory <sc|tso|pso>', 'the memory model; tso and pso have store buffers (default: sc)')
    .option('--buffer <n>', 'how many stores one store buffer holds (default: 4)')
    .option('--find-fences', 'find the fewest places at which fences restore the properties under tso or pso')
    .optionsGroup('Many files at once:')
    .option('--timeout <time>', `the time limit for each file (default: ${batchDefaults.timeout})`)
    .option('--max-memory <mb>', `the memory limit for each file (default: ${batchDefaults.maxMemoryMb})`)
    .addOption(new Option('--csv', 'print one line of CSV for each file').conflicts('json'))
    .option('--junit <file>', 'also write the results as JUnit XML')
    .optionsGroup('Options:');
}
