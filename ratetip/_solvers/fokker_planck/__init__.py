"""The Fokker-Planck equation between two absorbing boundaries. docs/fokker-planck.md gives the method.

From the bottom up: `element` (the polynomials) and `frame` (how the mesh moves); `stage` (one implicit solve);
`accuracy` and `remesh` (errors in space); `step` (one step in time); `march` (from t0 to t1); `series` (onto the
output times); `refine` (tighter until the tolerance holds); `runs` (the threshold run and the domain run).
"""
