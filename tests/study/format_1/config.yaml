# With the datasets beside it, a study of format version 1. Every release must read these files as they are.
model:
  drift: (x + lam)**2 - 1
  forcing: lam_max/2 * (tanh(lam_max*epsilon*t/2) + 1)
  parameters: {lam_max: 3}
  x0: -1
  t_span: [-10, 10]
grid:
  epsilon: [1.25, 1.4]
  D: 0.008
  y: 1.5
  x_end: 2
x_start: -6
x_T: 4
tol: 1.0e-3
dt: 0.5
lag: 0.01
