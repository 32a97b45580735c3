! Watching and cancelling, and what a report says of the method.
module listener
  use, intrinsic :: iso_c_binding
  use fmm
  implicit none
contains
  ! Its data is the fraction from which it cancels a sum.
  integer(c_int) function hear(progress) bind(c)
    type(fmm_progress), intent(in) :: progress
    real(c_double), pointer :: cancel_from

    call c_f_pointer(progress%data, cancel_from)
    hear = 0
    if (progress%stage == fmm_stage_sum .and. progress%fraction >= cancel_from) hear = 1
  end function
end module

program progress_tests
  use listener
  implicit none
  integer, parameter :: n = 3000
  real(c_double) :: x(2, n), u(n)
  real(c_double), target :: cancel_from = 1
  type(fmm_options) :: options
  type(fmm_plan) :: plan
  type(fmm_report) :: report
  type(fmm_stats) :: stats
  integer :: status

  call random_init(repeatable=.true., image_distinct=.false.)
  call random_number(x)
  options%per_target = 1
  options%progress = c_funloc(hear)
  options%progress_data = c_loc(cancel_from)
  call fmm_create(plan, fmm_kernel(type=fmm_laplace), x, options=options)
  call fmm_evaluate(plan, x(1, :), u, status=status)
  call check(status == fmm_cancelled, "a cancelled sum")
  cancel_from = 2
  call fmm_evaluate(plan, x(1, :), u, report=report)
  call fmm_get_stats(plan, stats)
  call check(all([report%method, stats%method] == fmm_method_multipole), "the method")
  call check(report%worst_error > 0 .and. report%worst_error <= 1d-5, "the worst error")
  call fmm_update_points(plan, transpose(x), status=status)
  call check_refused("sources has the shape (3000, 2)")
  call fmm_destroy(plan)

contains

  include "check.inc"

end program
