results:
  - result: Lemma 5.4
    says: centred jumps of mean square $a$ change the value by about $\sqrt{a/\delta}$
    code: [liedp.chain.sample, liedp.chain.transition]
