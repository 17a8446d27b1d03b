results:
  - result: Proposition 4.7
    says: the part of the heat filter beyond the band is Gaussian-small in the ratio of band to scale
    code: [liedp.filters.heat_tail, liedp.HeatFiltered.tail]
  - result: Remark 4.8
    says: logarithmic oversampling keeps a whole run stable
    code: [liedp.filters.oversampled_band, liedp.HeatFiltered.oversampled]
  - result: Lemma 4.9
    says: a resolvent step gains two derivatives, and an exponential step any number
    code: [liedp.filters.resolvent, liedp.filters.heat]
  - result: Lemma 4.10
    says: the viscous iterates are bounded in Sobolev norms
    code: [liedp.HeatFiltered]
  - result: Theorem 4.11
    says: the viscous heat-filtered scheme converges for Lipschitz data, without a rate
    code: [liedp.HeatFiltered]
  - result: Corollary 4.12
    says: so does its oversampled version with a finite band
    code: [liedp.HeatFiltered.oversampled]
