results:
  - result: Assumption 2.1
    says: the controls form a compact set, and the data are Lipschitz in the state
    code: [liedp.Problem]
  - result: Theorem 2.2
    says: the value is the unique viscosity solution of the Hamilton–Jacobi–Bellman equation
    code: [liedp.Problem, liedp.Solution.value]
  - result: Proposition 2.3
    says: the Bellman operator is monotone and non-expansive, and keeps functions Lipschitz
    code: [liedp.solve]
  - result: Theorem 2.4
    says: the time step costs $O(\sqrt\delta)$, and $O(\delta)$ for a smooth value
    code: [liedp.solve]
  - result: Remark 2.5
    says: the Euclidean proof carries over, with constants that depend on the geometry
    code: [liedp.Group.distance]
