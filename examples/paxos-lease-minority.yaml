# Two of five nodes are killed, each while it holds the lock. There is no recovery and no central node. The other
# three are a majority, so they wait for each lease to expire and then go on.
protocol: paxos-lease
params: { ttl: 2s, margin: 1s }
nodes: 5
entries: 10
recovery: none
faults:
  - crash node=holder after=5
  - crash node=holder after=10
expect:
  exclusion: holds
  progress: holds
  integrity: holds
