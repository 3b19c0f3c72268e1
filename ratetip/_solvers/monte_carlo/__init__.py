"""First passage by simulation: a check on the Fokker-Planck solver by another method."""
