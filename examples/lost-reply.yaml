# Ricart-Agrawala assumes that no message is lost. One lost reply, and its node waits for ever;
# soon everyone waits behind it.
protocol: ricart-agrawala
nodes: 5
faults:
  - drop type=reply from=n4 to=n2 count=1 after=20
expect:
  exclusion: holds
  progress: violated
