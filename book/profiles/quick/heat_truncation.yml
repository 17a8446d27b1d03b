cost_scale: 5
step_counts: [4, 8, 16]
