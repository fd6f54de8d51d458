# As lease-paused-holder.yaml, but the resource checks each fencing token. Two nodes are still inside at once, but the
# late write carries an old token and is refused, so the data is safe.
protocol: lease
params: { ttl: 2s }
nodes: 3
entries: 1
fencing: true
faults:
  - pause node=holder after=1 for=4s
expect:
  exclusion: violated
  integrity: holds
  tokenOrder: holds
