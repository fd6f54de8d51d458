# n0 starts with the token. When it is killed and comes back with blank state, it starts with the token again.
protocol: suzuki-kasami
nodes: 3
entries: 20
faults:
  - crash node=n0 after=10 for=20ms
expect:
  exclusion: violated
