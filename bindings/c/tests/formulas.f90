! The kernels that need more than one number. Those left out of the build are not summed.
program formula_tests
  use fmm
  implicit none
  integer, parameter :: dp = kind(1d0)
  real(dp), parameter :: x(2, 2) = reshape([0d0, 0d0, 3d0, 4d0], [2, 2]), q(2) = [1d0, 2d0]
  character(80) :: padded = "exp(-sqrt(r2) / 2d0)"
  type(fmm_plan) :: plan
  integer :: status

  call fmm_create(plan, fmm_kernel(type=fmm_matern, parameter=0.5d0, length=2d0), x, status=status)
  call check_sum()
  call fmm_create(plan, fmm_kernel(type=fmm_radial, not_singular=1), x, formula=padded, &
                  status=status)
  call check_sum()
  call fmm_create(plan, fmm_kernel(type=fmm_radial), x, status=status)
  call check_refused("needs a formula")

contains

  include "check.inc"

  subroutine check_sum()
    real(dp) :: u(2)

    if (status == fmm_not_built) return
    call fmm_evaluate(plan, charges=q, value=u)
    call check(all(abs(u - (q + exp(-2.5d0) * q(2:1:-1))) < 1d-12), "the sum of two points")
    call fmm_destroy(plan)
  end subroutine

end program
