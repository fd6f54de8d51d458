// The challenges, in rising order. The code of each is a file in challenges/, or a built-in algorithm.

import type { ChallengeRules, Fields } from './library.ts';

export interface ChallengeDefinition extends ChallengeRules {
  title: string;
  code: { file: string } | { builtIn: string };
  settings: Fields;
}

export const challenges: readonly ChallengeDefinition[] = [
  {
    title: 'Get two threads inside',
    code: { file: 'one-flag.js' },
    settings: { threads: '2' },
    goal: { violate: 'exclusion' },
    task: 'A lock must let only one thread at a time into the critical section. This one has a flaw. You decide which thread takes the next step: get t0 and t1 inside together.',
    hint: 'Let both threads read “locked” before either of them writes it.',
    lesson: 'Testing the flag and setting it are two steps, and another thread can run between them. This is a race.',
  },
  {
    title: 'Lose an update',
    code: { file: 'counter.js' },
    settings: { threads: '2' },
    goal: { violate: 'invariant' },
    task: 'Two threads each add 1 to a counter, with no lock. Choose their steps so that the counter ends at 1.',
    hint: 'Each thread writes one more than the value that it read. Make both read the same value.',
    lesson: 'The second write replaced the first. Locks exist to prevent this.',
  },
  {
    title: 'Mend the lock with one flag',
    code: { file: 'one-flag.js' },
    settings: { threads: '3' },
    goal: { hold: ['exclusion', 'progress', 'independence'] },
    task: 'Edit the code so that no order of steps lets two threads in, and a free lock can always be taken. Then press Check.',
    hint: 'locked.exchange(1) writes 1 and returns the old value, in a single step.',
    lesson: 'With an atomic test-and-set, nothing can come between the test and the write.',
  },
  {
    title: 'Deadlock the philosophers',
    code: { file: 'dining.js' },
    settings: { threads: '3' },
    goal: { violate: 'progress' },
    task: 'Three philosophers share three forks, and each needs two to eat. Reach a state in which none can go on. In the steps, P takes a fork and V puts it back.',
    hint: 'Give each philosopher one fork. Then let each reach for the other.',
    lesson: 'Each holds what its neighbour waits for. Taking the forks in one fixed order would break the circle.',
  },
  {
    title: 'Starve a thread',
    code: { builtIn: 'test-and-set' },
    settings: { threads: '2' },
    goal: { violate: 'eventualEntry' },
    task: 'This lock keeps threads apart, but it is not fair. Find a loop of steps in which one thread keeps trying and never enters. Both threads must move, and the loop must end in the state in which it began.',
    hint: 'Let t1 try only while t0 is inside. Then let t0 leave, unlock, ask and enter again.',
    lesson: 'Your loop can repeat for ever, although both threads get turns. A ticket lock would serve them in order.',
  },
  {
    title: 'Mend the polite lock',
    code: { file: 'two-flags.js' },
    settings: { threads: '2' },
    goal: { hold: ['exclusion', 'progress', 'independence', 'eventualEntry'] },
    task: 'If both threads raise their flags, both wait for ever. Edit the code until all four properties hold. Then press Check.',
    hint: 'Add a word “turn”. After raising your flag, give the turn to the other thread, and wait only while it has the turn.',
    lesson: 'Peterson published such a lock in 1981. It needs nothing but loads and stores.',
  },
  {
    title: 'Break Peterson’s lock with store buffers',
    code: { builtIn: 'peterson' },
    settings: { threads: '2', memory: 'tso' },
    goal: { violate: 'exclusion' },
    task: 'On a real processor, a write waits in a buffer before other threads can see it. “Flushes” moves it to memory. Get both threads inside Peterson’s lock.',
    hint: 'Never flush.',
    lesson: 'Each thread read the other’s old flag. A call of memory.fence() after the two writes mends it.',
  },
  {
    title: 'Make a node wait for ever',
    code: { builtIn: 'central' },
    settings: { nodes: '3', faults: 'drop:1' },
    goal: { violate: 'progress' },
    task: 'Nodes share no memory, and can only send messages. Here n0 grants the lock. You may lose one message: make a node wait for ever.',
    hint: 'Let n1 ask. Then lose its request, or the grant that answers it.',
    lesson: 'This protocol assumes that every message arrives. A real one must send again after a timeout.',
  },
  {
    title: 'Mend the arbiter',
    code: { file: 'arbiter.js' },
    settings: { nodes: '3', entries: '2' },
    goal: { hold: ['exclusion', 'progress', 'independence', 'eventualEntry'] },
    task: 'No message is lost, and yet a node can wait for ever. Press Check to see how. Then edit the code until all four properties hold.',
    hint: 'The arbiter forgets a request that arrives while the lock is taken. Keep such requests in a queue.',
    lesson: 'A request that cannot be granted now must be remembered, and answered at the next release.',
  },
  {
    title: 'Make Misra’s ring create a second token',
    code: { builtIn: 'misra' },
    settings: { nodes: '3', links: 'unordered' },
    goal: { regenerate: true },
    task: 'Two tokens, ping and pong, go round a ring. A node that sees the same token twice in a row believes that the other is lost, and makes a new one. Here nothing is lost, but messages may overtake. Make a node regenerate a token.',
    hint: 'Fire the timer of n0. Then leave one token on its link, and take the other round the ring until a node sees it again.',
    lesson: 'A slow message looks just like a lost one. Misra’s proof needs links that keep their order.',
  },
];
