heat_bands: [8, 12, 16]
fejer_bands: [8, 12, 16]
trial_band: 8
