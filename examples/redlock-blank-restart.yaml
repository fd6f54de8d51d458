# While n0 is inside, n1 restarts and has forgotten its key, so a second node gets a majority.
protocol: redlock
engine: sim
params: { ttl: 5s, retry: 1s }
nodes: 3
entries: 1
hold: 3s
faults:
  # This late message lets n0 win with a bare majority: its own key, and that of n1.
  - reorder type=lock from=n0 to=n1 count=1 by=400ms
  - crash node=n1 at=700ms for=100ms
expect:
  exclusion: violated
