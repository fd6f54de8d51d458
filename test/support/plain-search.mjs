// The obvious checker, which shares no code with the real one: a second opinion for tests, and the benchmark's rival.

function handle(world, id, call) {
  const node = world.nodes[id];
  const own = [];
  const port = {
    id,
    count: world.nodes.length,
    send: (to, message) => (to === id ? own : world.links[id][to]).push(JSON.parse(JSON.stringify(message))),
    broadcast(message) {
      for (let to = 0; to < port.count; to++) if (to !== id) port.send(to, message);
    },
    enter: () => Object.assign(node, { phase: 'inside' }),
    setTimer: (name) => Object.assign(node, { timers: [...new Set([...node.timers, name])].sort() }),
    note() {},
    regenerated() {},
  };
  call(node, port);
  return { node, port, own };
}

/** Gives the number of states, and the fewest steps to two holders, or null. */
export function plainSearch(protocol, { nodes, entries, drops = 0, unordered = false }) {
  const act = (world, id, call) => {
    const { node, port, own } = handle(world, id, call);
    for (const message of own) protocol.receive(node.state, port, id, message);
    for (const link of unordered ? world.links[id] : [])
      link.sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));
  };
  const ids = [...Array(nodes).keys()];
  const initial = {
    nodes: ids.map(() => ({ phase: 'idle', left: entries, timers: [], state: null })),
    links: ids.map(() => ids.map(() => [])),
    drops,
  };
  for (const id of ids) act(initial, id, (node, port) => Object.assign(node, { state: protocol.init(port) }));

  const depths = new Map([[JSON.stringify(initial), 0]]);
  let overlapDepth = null;
  for (const [text, depth] of depths) {
    const step = (id, call) => {
      const next = JSON.parse(text);
      act(next, id, (node, port) => call(node, port, next));
      const key = JSON.stringify(next);
      if (!depths.has(key)) depths.set(key, depth + 1);
    };
    const world = JSON.parse(text);
    if (world.nodes.filter(({ phase }) => phase === 'inside').length > 1) overlapDepth ??= depth;
    for (const id of ids) {
      const { phase, left, timers } = world.nodes[id];
      if (phase === 'idle' && left > 0) {
        step(id, (node, port) =>
          protocol.request(Object.assign(node, { phase: 'waiting', left: left - 1 }).state, port),
        );
      }
      if (phase === 'inside')
        step(id, (node, port) => protocol.release(Object.assign(node, { phase: 'idle' }).state, port));
      for (const [index, name] of timers.entries()) {
        step(id, (node, port) =>
          protocol.timer(Object.assign(node, { timers: timers.toSpliced(index, 1) }).state, port, name),
        );
      }
      for (const from of ids) {
        const { length } = world.links[from][id];
        for (let place = 0; place < (unordered ? length : Math.min(length, 1)); place++) {
          const take = (next) => next.links[from][id].splice(place, 1)[0];
          step(id, (node, port, next) => protocol.receive(node.state, port, from, take(next)));
          if (world.drops > 0) step(id, (_node, _port, next) => take(Object.assign(next, { drops: next.drops - 1 })));
        }
      }
    }
  }
  return { states: depths.size, overlapDepth };
}
