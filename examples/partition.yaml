# The larger side goes on alone, and the smaller one is readmitted when the partition heals.
protocol: ricart-agrawala
nodes: 5
entries: 20
recovery: regroup
faults:
  - partition groups=n0,n1/n2,n3,n4 after=20 for=2s
expect:
  exclusion: holds
  progress: holds
