# Three unlike groups of phones: on a bus, on a train through tunnels, and at the cell's edge.
name: commute
frames: 600
clusters: 4
groups:
  - {name: bus, share: 25%, b2d: {trace: "builtin:bus"}}
  - {name: train, share: 25%, b2d: {trace: "builtin:train"}}
  - {name: edge, devices: [4, 8], b2d: {loss: 60%, send: 6}}
b2d:
  send: 5
  loss: 10%
d2d:
  slots: 12
  allocator: ordered
churn:
  stay: 0.99
  mobility: shuffle
