# A pulse takes a double well past its fold at lam = 0.385, briefly enough that only noise makes it tip.
output: results/overshoot

model:
  drift: x - x^3 + lam
  forcing: A * exp(-(epsilon*t)^2)
  parameters: {epsilon: 0.4}
  x0: -1
  t_span: [-12, 15]

grid:
  A: {start: 0.4, stop: 0.64, num: 13} # the last heights tip without noise
  D: [0.001, 0.002, 0.005, 0.01, 0.02]
  y: 1.2
  x_end: 0.5

x_start: -3
x_T: 0.5
monte_carlo: {at: {A: [0.44, 0.52], D: [0.005, 0.01]}, n: 20000}
