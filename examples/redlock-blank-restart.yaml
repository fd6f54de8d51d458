# While n0 is inside, n1 restarts and has forgotten its key, so a second node gets a majority.
protocol: redlock
engine: sim
params: { ttl: 10s, retry: 3s }
nodes: 3
entries: 1
hold: 7s
faults:
  # This late message lets n0 win with a bare majority: its own key, and that of n1.
  - reorder type=lock from=n0 to=n1 count=1 by=1200ms
  - crash node=n1 at=2s for=100ms
expect:
  exclusion: violated
