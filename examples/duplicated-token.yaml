# A copy of the token that arrives once the original has moved on is a second token. The judge sees the two
# holders by their fence numbers, even if they miss each other in time.
protocol: suzuki-kasami
nodes: 3
entries: 50
faults:
  - duplicate type=token count=20 by=20ms after=10
expect:
  exclusion: violated
