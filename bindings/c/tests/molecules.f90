! Excluded pairs and the virial, for three charges.
program molecule_tests
  use fmm
  implicit none
  integer, parameter :: dp = kind(1d0)
  real(dp), parameter :: x(3, 3) = reshape([0d0, 0d0, 0d0, 1d-9, 0d0, 0d0, 0d0, 3d0, 4d0], [3, 3])
  real(dp), parameter :: q(3) = [2d0, 2d0, -2d0], unit = 1 / (20 * acos(-1d0))
  real(dp), parameter :: along(3, 1) = reshape([0d0, 0.6d0, 0.8d0], [3, 1])
  real(dp) :: u(3), virial(3, 3)
  type(fmm_plan) :: plan
  integer :: status

  call fmm_create(plan, fmm_kernel(type=fmm_laplace), x, status=status)
  if (status == fmm_not_built) stop
  call fmm_exclude(plan, reshape([1, 2, 3, 2], [2, 2]), scale=[0d0, 0.5d0])
  call fmm_exclude(plan, reshape([1, 2, 0, 2], [2, 2]), status=status)
  call check_refused("pair 2 is (0, 2)")
  call fmm_exclude(plan, reshape([1, 2, 3], [3, 1]), status=status)
  call check_refused("must have (2, K)")
  call fmm_exclude(plan, reshape([1, 2], [2, 1]), [0d0, 0d0], status)
  call check_refused("scale has the shape")

  call fmm_evaluate(plan, charges=q, value=u, virial=virial)
  call check(all(abs(u - unit * [-2, -1, 3]) < 1d-12), "the values that remain")
  call check(all(abs(virial - 6 * unit * matmul(along, transpose(along))) < 1d-9), "the virial")
  call fmm_evaluate(plan, charges=q, virial=virial(:, :2), status=status)
  call check_refused("virial has the shape")
  call fmm_destroy(plan)

contains

  include "check.inc"

end program
