rows:
  - quantity: points in the evaluation set
    where: §6.4
    key: points
    paper: 983
    absolute: 0
  - quantity: least value of the reference
    where: §6.4.1
    key: lowest
    paper: 1.5
    absolute: 0.05
  - quantity: greatest value of the reference
    where: §6.4.1
    key: highest
    paper: 3.1
    absolute: 0.05
  - quantity: largest gain of the reference, $M = 64$ to $128$
    where: §6.4.1
    key: gain_0
    paper: 0.037
    factor: 2
    disagreement:
      reason: >-
        The gain depends on the search, and the paper gives neither its starts nor the statistic.
        Sweeps from random starts stall here, so ours round the cones first and refine from a coarse
        mesh.
      ours: 0.0127
      relative: 0.1
  - quantity: largest gain of the reference, $M = 128$ to $256$
    where: §6.4.1
    key: gain_1
    paper: 0.016
    factor: 2
  - quantity: slack of the reference, extrapolated as the last gain
    where: §6.4.1
    key: gain_1
    paper: 0.02
    report: true
  - quantity: $\sqrt\nu$ of the heat run at $L = 18$
    where: §6.4.1
    key: root_0
    paper: 0.591
    absolute: 0.001
  - quantity: $\sqrt\nu$ of the heat run at $L = 20$
    where: §6.4.1
    key: root_1
    paper: 0.589
    absolute: 0.001
  - quantity: distance between those two runs
    where: §6.4.1
    key: twin_gap
    paper: 0.0029
    relative: 0.1
  - quantity: their least excess over the reference
    where: §6.4.1
    key: twin_min
    paper: 0.31
    relative: 0.1
    disagreement:
      reason: >-
        Our random points include some near the peaks of the value, where smoothing adds almost nothing; a
        longer search does not lower the reference there. The paper's two ends are close to our 5th
        and 95th percentiles.
      ours: 0.040
      relative: 0.1
  - quantity: their greatest excess
    where: §6.4.1
    key: twin_max
    paper: 0.76
    relative: 0.1
  - quantity: their median excess
    where: §6.4.1
    key: twin_median
    paper: 0.65
    relative: 0.1
  - quantity: that median over $\sqrt\nu$
    where: §6.4.1
    key: twin_c
    paper: 1.1
    relative: 0.1
  - quantity: largest undershoot of the reference by a spectral run
    where: §6.4.1
    key: undershoot
    paper: at most 0.006
    at_most: 0.006
    disagreement:
      reason: >-
        Smoothing lowers the value on its ridges, so the heat filter undershoots at a few of our
        random points. A longer search does not lower the reference there.
      ours: 0.031
      relative: 0.1
  - quantity: change of the heat run at $L = 16$ on the grid of band 32
    where: §6.4.1
    key: aliasing
    paper: 0.0037
    factor: 2
    disagreement:
      reason: >-
        The paper does not give the step count of this check, and the change depends on it. We take
        the four steps of Table 2; with 32 steps it is 0.002.
      ours: 0.0078
      relative: 0.1
  - quantity: least share of the points at which a run is above the reference
    where: §6.4.3
    key: positive
    paper: essentially all
    at_least: 0.95
  - quantity: exposure law, least $\kappa$ over all runs
    where: §6.4.3
    key: c_min
    paper: 0.75
    report: true
  - quantity: exposure law, greatest $\kappa$ over all runs
    where: §6.4.3
    key: c_max
    paper: 1.15
    report: true
  - quantity: exposure law, @ of $\kappa$ over the runs with $K \ge 12$ and $\nu \le 1$
    where: §6.4.3
    key: c_inside_@
    over: [min, max]
    paper: [0.75, 1.15]
    report: true
