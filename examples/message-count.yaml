# Ricart-Agrawala asks everyone and hears from everyone: exactly 2(N−1) messages per entry, whatever the load.
# Try --nodes 9, then --protocol suzuki-kasami.
protocol: ricart-agrawala
nodes: 5
entries: 20
expect:
  exclusion: holds
  progress: holds
