// Building water. Every third thread is an oxygen atom, and the others are hydrogen atoms. They must bond as whole
// molecules: no atom of the next molecule may bond before all three of this one have.
//
//   mutexlab check examples/threads/water.mjs    everything holds
export default {
  name: 'water',
  threads: 6,
  create(memory) {
    const leader = memory.semaphore('leader', 1);
    const hydrogenHere = memory.semaphore('hydrogenHere', 0);
    const mayBond = memory.semaphore('mayBond', 0);
    const hasBonded = memory.semaphore('hasBonded', 0);
    const hydrogens = memory.word('hydrogens'); // how many have bonded
    const oxygens = memory.word('oxygens');

    function hydrogen() {
      hydrogenHere.release();
      mayBond.acquire();
      hydrogens.add(1);
      hasBonded.release();
    }

    // One oxygen atom at a time leads: it collects two hydrogen atoms, lets them bond, and waits until they have.
    function oxygen() {
      leader.acquire();
      hydrogenHere.acquire();
      hydrogenHere.acquire();
      oxygens.add(1);
      mayBond.release();
      mayBond.release();
      hasBonded.acquire();
      hasBonded.acquire();
      leader.release();
    }

    return {
      run(me) {
        if (me % 3 === 2) oxygen();
        else hydrogen();
      },
      // At most one molecule is incomplete.
      invariant() {
        const missing = 2 * oxygens.load() - hydrogens.load();
        return missing >= 0 && missing <= 2;
      },
      finish() {
        memory.assert(hydrogens.load() === 2 * oxygens.load(), 'every molecule is complete');
      },
    };
  },
};
