# A pause outlasts a lease. n0 lends the lock to the next node, and the first holder wakes and writes anyway.
# Nothing guards the counter, so an update is lost.
protocol: lease
params: { ttl: 2s }
nodes: 3
entries: 1
fencing: false
faults:
  - pause node=holder after=1 for=4s
expect:
  exclusion: violated
  integrity: violated
