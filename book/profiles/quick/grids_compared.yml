bands: [6, 8, 12]
step_counts: [3, 4, 6, 48, 96]
intervals: 32
close_band: 12
redraws: 1
