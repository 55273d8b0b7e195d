# Eight clusters, reshuffled every frame, whose devices stay 50 frames on average.
name: churn
clusters: 8
churn:
  stay: 0.98
  mobility: shuffle
