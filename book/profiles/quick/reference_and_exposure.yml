per_curve: 41
random_points: 150
intervals: [16, 32, 64]
twins: [[10, 29], [12, 43]]
bands: [6, 8, 12]
step_counts: [3, 12, 24]
alias_band: 12
