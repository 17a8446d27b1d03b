small_viscosities: [0.064, 0.016, 0.004]
circle_band: 400
circle_steps: 100
splitting_steps: [5, 10, 20]
band: 8
step_counts: [10, 20, 40]
