# Each of Misra's two tokens notices when the other is gone, and recreates it within a lap.
protocol: misra
nodes: 5
entries: 20
faults:
  - drop type=ping count=1 after=20
  - drop type=pong count=1 after=50
expect:
  exclusion: holds
  progress: holds
