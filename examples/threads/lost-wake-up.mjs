// A lost wake-up. The waiter tests the flag outside the monitor, and then waits inside it. If the signal comes between
// the test and the wait, nobody hears it, because a condition does not remember signals.
//
// To mend it, move the test into the monitor: `while (ready.load() === 0) changed.wait();`.
//
//   mutexlab check examples/threads/lost-wake-up.mjs    progress is violated: t0 waits on changed
export default {
  name: 'lost-wake-up',
  threads: 2,
  create(memory) {
    const ready = memory.word('ready');
    const monitor = memory.monitor('box');
    const changed = monitor.condition('changed');

    function waiter() {
      if (ready.load() === 0) {
        monitor.run(() => changed.wait());
      }
    }

    function signaller() {
      monitor.run(() => {
        ready.store(1);
        changed.signal();
      });
    }

    return {
      run(me) {
        if (me === 0) waiter();
        else signaller();
      },
    };
  },
};
