# Forty people cross a square and linger, and share over a fading 802.11a radio.
name: plaza
devices: 6
b2d:
  send: auto
  loss: 20%
d2d:
  slots: 18
  allocator: ordered
  recode: true
  rate: 12mbit
  range: 15m
  radio:
    fading: 3
churn:
  stay: 0.99
  trace: "builtin:plaza"
