resolutions: [1, 2, 3]
drift_band: 6
group_bands: [8, 16]
product_bands: [4, 8]
