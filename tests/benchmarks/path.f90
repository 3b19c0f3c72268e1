! The prototype's optimal path for AUTO-07p, in (x, p) and with the time as a third unknown.
! PAR: 1 epsilon, 2 log D, 3 T_init, 4 x_T, 5 T_end, 6 H, 7 M.

SUBROUTINE FUNC(NDIM, U, ICP, PAR, IJAC, F, DFDU, DFDP)
  IMPLICIT NONE
  INTEGER :: NDIM, ICP(*), IJAC
  DOUBLE PRECISION :: U(NDIM), PAR(*), F(NDIM), DFDU(NDIM, NDIM), DFDP(NDIM, *)
  DOUBLE PRECISION :: ramp, shifted, bend, D, span, slope(2)
  ramp = TANH(1.5d0*PAR(1)*U(3))
  shifted = U(1) + 1.5d0*(ramp + 1)
  D = EXP(PAR(2))
  span = PAR(5) + 10
  F = span*[U(2) + PAR(3)*(shifted**2 - 1), 2*PAR(3)*(D - shifted*U(2)), 1d0]
  IF (IJAC == 0) RETURN
  bend = 2.25d0*(1 - ramp**2)
  slope = 2*span*PAR(3)*[shifted, -U(2)]
  DFDU = 0
  DFDU(1:2, 1) = slope
  DFDU(1:2, 2) = [span, -slope(1)]
  DFDU(1:2, 3) = slope*bend*PAR(1)
  IF (IJAC == 1) RETURN
  DFDP(:, 1:7) = 0
  DFDP(1:2, 1) = slope*bend*U(3)
  DFDP(2, 2) = 2*span*PAR(3)*D
  DFDP(1:2, 3) = span*[shifted**2 - 1, 2*(D - shifted*U(2))]
  DFDP(:, 5) = F/span
END SUBROUTINE

SUBROUTINE STPNT(NDIM, U, PAR, S)
  IMPLICIT NONE
  INTEGER :: NDIM
  DOUBLE PRECISION :: U(NDIM), PAR(*), S
  U = [-1d0, 0d0, S - 10]
  PAR(1:7) = [1.26d0, LOG(0.021d0), 0d0, -1d0, -9d0, 1d0, 1d0]
END SUBROUTINE

SUBROUTINE BCND(NDIM, PAR, ICP, NBC, U0, U1, FB, IJAC, DBC)
  IMPLICIT NONE
  INTEGER :: NDIM, ICP(*), NBC, IJAC
  DOUBLE PRECISION :: PAR(*), U0(NDIM), U1(NDIM), FB(NBC), DBC(NBC, *), ramp, shifted, p, D, kinetic, by_x
  ramp = TANH(1.5d0*PAR(1)*U1(3))
  shifted = U1(1) + 1.5d0*(ramp + 1)
  p = U1(2)
  D = EXP(PAR(2))
  kinetic = p*(p + 2*(shifted**2 - 1))/(4*D)
  FB = [U0(1) + 1, U1(1) - PAR(4), U0(3) + 10, kinetic - shifted - PAR(6)]
  IF (IJAC == 0) RETURN
  by_x = p*shifted/D - 1
  DBC(:, 1:6) = 0
  DBC(1, 1) = 1
  DBC(2, 4) = 1
  DBC(3, 3) = 1
  DBC(4, 4:6) = [by_x, (p + shifted**2 - 1)/(2*D), by_x*2.25d0*(1 - ramp**2)*PAR(1)]
  IF (IJAC == 1) RETURN
  DBC(:, 7:13) = 0
  DBC(2, 10) = -1
  DBC(4, 7:12) = [by_x*2.25d0*(1 - ramp**2)*U1(3), -kinetic, 0d0, 0d0, 0d0, -1d0]
END SUBROUTINE

SUBROUTINE ICND(NDIM, PAR, ICP, NINT, U, UOLD, UDOT, UPOLD, FI, IJAC, DINT)
  IMPLICIT NONE
  INTEGER :: NDIM, ICP(*), NINT, IJAC
  DOUBLE PRECISION :: PAR(*), U(NDIM), UOLD(NDIM), UDOT(NDIM), UPOLD(NDIM), FI(NINT), DINT(NINT, *)
  DOUBLE PRECISION :: ramp, span, kinetic, action, bend
  ramp = TANH(1.5d0*PAR(1)*U(3))
  span = PAR(5) + 10
  kinetic = U(2)**2/(4*EXP(PAR(2)))
  action = kinetic + U(1) + 1.5d0*(ramp + 1)
  FI(1) = PAR(7) + span*action
  IF (IJAC == 0) RETURN
  bend = span*2.25d0*(1 - ramp**2)
  DINT(1, 1:3) = [span, span*U(2)/(2*EXP(PAR(2))), bend*PAR(1)]
  IF (IJAC == 1) RETURN
  DINT(1, 4:10) = [bend*U(3), -span*kinetic, 0d0, 0d0, action, 0d0, 1d0]
END SUBROUTINE

SUBROUTINE FOPT
END SUBROUTINE

SUBROUTINE PVLS
END SUBROUTINE
