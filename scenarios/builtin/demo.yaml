# Two clusters on lossy links, with churn: a few seconds' run that meets its target.
name: demo
frames: 400
clusters: 2
b2d:
  send: [4, 5]
  loss: 10%
d2d:
  slots: 9
  allocator: ordered
churn:
  stay: 0.99
  mobility: shuffle
