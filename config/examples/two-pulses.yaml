# Two pulses on a double well give two windows of escape. Does each have an optimal path of its own?
output: results/two-pulses

model:
  drift: x - x^3 + lam
  forcing: 0.5 * exp(-(0.4*t)^2) + B * exp(-(0.4*(t - gap))^2)
  x0: -1
  t_span: [-12, 45]

grid:
  B: [0.42, 0.46, 0.5, 0.52, 0.54]
  gap: [10, 15, 20, 30]
  D: [0.005, 0.01]
  y: 1.2

x_T: 0.5
all_paths: true
