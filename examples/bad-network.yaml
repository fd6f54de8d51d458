# Retransmission hides loss, duplication and reordering from the protocol, whose count stays 2(N−1).
# The price is in the overhead and the waits.
protocol: ricart-agrawala
nodes: 3
entries: 20
recovery: retransmit
faults:
  - drop rate=0.2
  - duplicate rate=0.1
  - reorder rate=0.1
expect:
  exclusion: holds
  progress: holds
