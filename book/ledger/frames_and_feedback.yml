rows:
  - quantity: sup error, Fejér
    where: Table 3
    key: error_fejer
    paper: 0.450
    factor: 2
  - quantity: sup error, heat, $K = 6$
    where: Table 3
    key: error_heat
    paper: 0.145
    factor: 2
  - quantity: sup error, nearest node
    where: Table 3
    key: error_nearest
    paper: 0.172
    factor: 2
  - quantity: sup error, trilinear
    where: Table 3
    key: error_trilinear
    paper: 0.111
    factor: 2
  - quantity: sup error, heat, $K = 64$
    where: Table 3
    key: error_many
    paper: 0.297
    factor: 2
  - quantity: ranking by sup error
    where: Table 3
    key: ranking_error
    paper: trilinear, heat at $K = 6$, nearest node, heat at $K = 64$, Fejér
    holds: true
  - quantity: frame defect, Fejér
    where: Table 3
    key: defect_fejer
    paper: 0.0014
    factor: 2
  - quantity: frame defect, heat, $K = 6$
    where: Table 3
    key: defect_heat
    paper: 0.0087
    factor: 2
  - quantity: frame defect, nearest node
    where: Table 3
    key: defect_nearest
    paper: 0.23
    factor: 2
  - quantity: frame defect, trilinear
    where: Table 3
    key: defect_trilinear
    paper: 0.044
    factor: 2
  - quantity: frame defect, heat, $K = 64$
    where: Table 3
    key: defect_many
    paper: 0.0033
    factor: 2
  - quantity: ranking by frame defect
    where: Table 3
    key: ranking_defect
    paper: Fejér, heat at $K = 64$, heat at $K = 6$, trilinear, nearest node
    holds: true
  - quantity: median excess, Fejér
    where: Table 3
    key: median_fejer
    paper: 0.053
    factor: 2
  - quantity: median excess, heat, $K = 6$
    where: Table 3
    key: median_heat
    paper: 0.044
    factor: 2
  - quantity: median excess, nearest node
    where: Table 3
    key: median_nearest
    paper: 0.094
    factor: 2
  - quantity: median excess, trilinear
    where: Table 3
    key: median_trilinear
    paper: 0.030
    factor: 2
  - quantity: median excess, heat, $K = 64$
    where: Table 3
    key: median_many
    paper: 0.028
    factor: 2
  - quantity: ranking by median excess
    where: Table 3
    key: ranking_median
    paper: heat at $K = 64$, trilinear, heat at $K = 6$, Fejér, nearest node
    holds: true
    disagreement:
      reason: >-
        Fejér and the heat run of six steps change places. They are 0.001 apart on our starts, which
        are not the paper's.
      ours: false
      absolute: 0
  - quantity: 90th percentile of the excess, Fejér
    where: Table 3
    key: tail_fejer
    paper: 0.107
    factor: 2
  - quantity: 90th percentile of the excess, heat, $K = 6$
    where: Table 3
    key: tail_heat
    paper: 0.077
    factor: 2
  - quantity: 90th percentile of the excess, nearest node
    where: Table 3
    key: tail_nearest
    paper: 0.172
    factor: 2
  - quantity: 90th percentile of the excess, trilinear
    where: Table 3
    key: tail_trilinear
    paper: 0.051
    factor: 2
  - quantity: 90th percentile of the excess, heat, $K = 64$
    where: Table 3
    key: tail_many
    paper: 0.046
    factor: 2
  - quantity: ranking by 90th percentile of the excess
    where: Table 3
    key: ranking_tail
    paper: heat at $K = 64$, trilinear, heat at $K = 6$, Fejér, nearest node
    holds: true
    disagreement:
      reason: >-
        Trilinear and the heat run of 64 steps change places. They are under 0.001 apart on our
        starts, which are not the paper's.
      ours: false
      absolute: 0
  - quantity: largest spectral defect over its error
    where: §6.4.5
    key: share_spectral
    paper: at most 0.06
    at_most: 0.06
  - quantity: trilinear defect over its error
    where: §6.4.5
    key: share_trilinear
    paper: 0.40
    factor: 2
  - quantity: nearest-node defect over its error
    where: §6.4.5
    key: share_nearest
    paper: more than 1
    at_least: 1
  - quantity: median excess against sup error
    where: §6.4.5
    key: all_better
    paper: every policy is better than its value
    holds: true
  - quantity: value error of heat at $K = 64$ over trilinear
    where: §6.4.5
    key: error_ratio
    paper: 2.7
    factor: 2
  - quantity: value error of heat at $K = 64$ over $K = 6$
    where: §6.4.5
    key: error_growth
    paper: 2
    factor: 2
  - quantity: median excess over sup error, heat at $K = 64$
    where: §6.4.5
    key: reaches
    paper: 0.09
    factor: 2
  - quantity: median excess, Fejér at $L = 14$
    where: §6.4.5
    key: coarse_median
    paper: 0.142
    factor: 2
  - quantity: most by which a closed loop beats the reference
    where: §6.4.5
    key: beaten
    paper: 0.03
    factor: 2
    disagreement:
      reason: >-
        No closed loop beats our reference, whose search is guided past the points where plain
        sweeps stall.
      ours: 0
      absolute: 0.001
