# The study of Ritchie & Sieber, "Early-warning indicators for rate-induced tipping":
# dX = drift(X, lam) dt + sqrt(2 D) dW, with lam = forcing(t).
output: results

model:
  drift: (x + lam)**2 - 1
  forcing: lam_max/2 * (tanh(lam_max*epsilon*t/2) + 1)
  parameters: {lam_max: 3}
  x0: -1
  t_span: [-10, 10]

# Each axis is a number, a list or a range. Any parameter of the model may be one.
grid:
  epsilon: {start: 1.05, stop: 1.25, num: 11}
  D: {start: 0.0006, stop: 0.02, num: 40, log: true}
  y: [1.0, 1.5, 2.0] # thresholds above the noise-free orbit, for escape.nc
  x_end: [0.5, 1.0, 1.5, 2.0] # ends of the domain on the tipping side, for indicators.nc

x_start: -6 # the far end of that domain
x_T: 4 # the end point of the optimal paths, for paths.nc
tol: 1.0e-3 # relative accuracy asked of the Fokker-Planck results
paper: true # also the paper's figures and the table of its claims; remove it if you change the model
