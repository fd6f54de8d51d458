# Each of Misra's two tokens can create the other again. If both are lost together, the ring stops.
protocol: misra
nodes: 5
faults:
  - drop type=ping count=1 after=20
  - drop type=pong count=1 after=20
expect:
  progress: violated
