# Four threads per node share one grant: the node pays for the protocol once per batch, not once per entry.
# Compare the messages per entry, and the longest wait, with --batch 1.
protocol: ricart-agrawala
nodes: 3
threads: 4
batch: 4
entries: 20
expect:
  exclusion: holds
  progress: holds
