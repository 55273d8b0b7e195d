# Four kinds of cheat, two of each, among 56 honest devices under the pivot rule.
name: liars
clusters: 16
d2d:
  allocator: central
qoe:
  target: 0.85
churn:
  stay: 0.98
  mobility: shuffle
mechanism:
  rule: pivot
behaviours:
  - {device: 1, act: free-ride}
  - {device: 2, act: free-ride}
  - {device: 3, act: misreport-deficit, by: 5}
  - {device: 4, act: misreport-deficit, by: 5}
  - {device: 5, act: misreport-deficit, by: -5}
  - {device: 6, act: misreport-deficit, by: -5}
  - {device: 7, act: hide-chunks, by: 1}
  - {device: 8, act: hide-chunks, by: 1}
