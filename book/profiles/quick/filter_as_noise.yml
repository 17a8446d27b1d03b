band: 16
steps: 8
twins: 200
cost_band: 8
starts: 4
paths: 400
