bands: [8, 12, 16]
bound_steps: [1, 2, 4, 8]
noise_steps: [2, 8, 16, 28]
