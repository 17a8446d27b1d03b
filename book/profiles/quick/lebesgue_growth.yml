rank_two_bands: [8, 16, 32]
slider_bands: [4, 8, 12, 16]
