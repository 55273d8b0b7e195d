# The paper's tablet experiment: 4 chunks each, and back-off. The 20% loss is our choice.
name: android
b2d:
  send: 4
  loss: 20%
d2d:
  slots: 20
