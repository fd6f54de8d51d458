# A holder that is only paused looks dead, and is evicted. It wakes, still believing that it holds the lock, and
# writes. The resource sees a fence number from an older epoch and refuses.
protocol: ricart-agrawala
nodes: 3
entries: 20
recovery: regroup
faults:
  - pause node=holder after=10 for=3s
expect:
  integrity: holds
