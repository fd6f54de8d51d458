# Suzuki-Kasami has one token and no way to make another.
protocol: suzuki-kasami
nodes: 3
faults:
  - drop type=token count=1 after=20
expect:
  exclusion: holds
  progress: violated
