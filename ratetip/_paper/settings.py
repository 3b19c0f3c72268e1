"""The settings that the paper prints. Its runs use these whatever the config says, and take only `tol`."""

EPSILON = 1.25
LAM_MAX = 3.0
START = {"x0": -1.0, "t_span": (-10.0, 10.0)}
D_POINT = 0.008  # of most figures
D_STEPS = 0.05  # at which the continuation starts
D_LARGE = 0.1  # of figure 13
Y = 1.5
X_START, X_END = -6.0, 2.0
X_ENDS = (0.5, 1.0, 1.5, X_END)
X_T = 4.0
X_T_STOPS = (-1.0, 0.0, 1.0, X_T)
LAST_T_END = 20.0
LAG = 0.01
EPSILON_RAMP = 1.0  # of figure 1, and below the critical rate in figure 2
EPSILON_RANGE = (1.05, 1.25)

# Ours, where the paper prints none.
EPSILON_ABOVE = 1.5
THRESHOLDS = tuple(k / 10 for k in range(2, 31))
D_RANGE = (0.0006, 0.02)  # inferred from the end times that it reports
