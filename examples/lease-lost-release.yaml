# A release is lost. n0 waits until the lease has expired, and then lends the lock again. That is what a lease is for.
protocol: lease
engine: sim
params: { ttl: 30s }
nodes: 3
entries: 2
faults:
  - drop type=release count=1
expect:
  exclusion: holds
  progress: holds
