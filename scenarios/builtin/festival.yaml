# About 40 phones come and go before eight stages, and the server sends each what its cluster needs.
name: festival
warmup: auto
frames: 600
clusters: 8
devices: 5
b2d:
  send: auto
  loss: 20%
d2d:
  slots: 14
  allocator: ordered
churn:
  arrivals: 48/min
  stay: 0.99
