# As paused-holder.yaml, but the resource trusts the lock. The late write wipes out every update made meanwhile.
protocol: ricart-agrawala
nodes: 3
entries: 20
recovery: regroup
fencing: false
faults:
  - pause node=holder after=10 for=3s
expect:
  exclusion: holds
  integrity: violated
