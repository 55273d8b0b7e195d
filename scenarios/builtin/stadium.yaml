# 256 devices in 64 shuffled clusters, with the ordered back-off.
name: stadium
frames: 100
clusters: 64
d2d:
  slots: 9
  allocator: ordered
churn:
  mobility: shuffle
