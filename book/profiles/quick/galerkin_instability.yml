circle_bands: [2, 4, 8, 16]
bands: [8, 12]
step_counts: [3, 6, 12]
