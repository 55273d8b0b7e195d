# The paper's numerical study: one cluster under Algorithm 1, deficits capped at 13.
name: paper
d2d:
  allocator: central
qoe:
  deficit_cap: 13
