refinement: 1.25
intervals: 12
