# Regeneration needs a survivor.
protocol: misra
nodes: 5
faults:
  - drop type=ping count=1 after=20
  - drop type=pong count=1 after=20
expect:
  progress: violated
