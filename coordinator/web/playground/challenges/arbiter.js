// Every node runs this code, and has a state of its own. Node 0 is the arbiter.
export default {
  name: 'arbiter',

  init: () => ({ taken: false }),

  // This node wants the lock.
  request(_state, node) {
    node.send(0, { type: 'request' });
  },

  // This node has left the critical section.
  release(_state, node) {
    node.send(0, { type: 'release' });
  },

  receive(state, node, from, message) {
    if (message.type === 'request' && !state.taken) {
      state.taken = true;
      node.send(from, { type: 'grant' });
    }
    if (message.type === 'release') {
      state.taken = false;
    }
    if (message.type === 'grant') {
      node.enter();
    }
  },
};
