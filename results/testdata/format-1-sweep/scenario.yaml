# Written by `d2dlab sweep`, with every setting resolved.
name: "demo"
seed: 1
frames: 6
clusters: 2
devices: 4
clock: lockstep
capture: headers
stream:
  source: ""
  frame: 500ms
  chunks: 10
  chunk_bytes: 1500
b2d:
  send: [4, 5]
  link: auto
  loss: 10%
  burst: 0
  delay: 0ms
  jitter: 0ms
  rate: none
d2d:
  slots: 9
  allocator: ordered
  countdown: restart
  windows:
    phase1: auto
    phase2: auto
    phase3: auto
  airtime: 2ms
  collision_window: 0ms
  loss: 0%
  recode: false
qoe:
  target: 0.95
  cost: linear
  deficit_cap: none
churn:
  stay: 0.99
  newcomer_deficit: [0, 13]
  mobility: shuffle
  events: []
mechanism:
  rule: paper
  price_per_gb: 10
  worthless_deficit: 15
behaviours: []
expect: {}
