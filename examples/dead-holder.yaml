# No retransmission helps when the holder dies. Regrouping starts the protocol afresh among the survivors,
# and again when the node is back. Try --recovery retransmit.
protocol: suzuki-kasami
nodes: 3
entries: 30
recovery: regroup
faults:
  - crash node=holder after=20 for=500ms
expect:
  exclusion: holds
  progress: holds
