! The Fortran 2018 interface of fmm, over that of C in fmm.h. Points are (dim, n), and strengths and
! outputs are (components, right-hand sides, n), where any extent of 1 may be left out.
!
! Each subroutine takes an optional `status`. Without it, a failure stops the program with the
! message. With it, the status is one of the codes in types.inc, and fmm_error_message() tells the
! cause.
!
! The module is compiled with its caller's flags. So every procedure is recursive, which keeps its
! variables on the stack under -fno-automatic, and nothing assumes that a default integer is C's.
module fmm
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: fmm_create, fmm_evaluate, fmm_evaluate_complex, fmm_update_points, fmm_get_stats, &
            fmm_destroy, fmm_pairs_within, fmm_error_message
  public :: fmm_exclude

  include "fortran/types.inc"
  include "fortran/c_functions.inc"
  include "fortran/element_types.inc"

  interface view
    module procedure view_real, view_complex
  end interface

  interface copy_back
    module procedure copy_back_real, copy_back_complex
  end interface

  ! Stands for any empty array, which has no address of its own.
  real(c_double), target :: nothing

contains

  include "fortran/plans.inc"
  include "fortran/sums.inc"
  include "fortran/elements.inc"
  include "fortran/pairs.inc"
  include "fortran/exclude.inc"
  include "fortran/arrays.inc"

  ! The cause of this thread's last failure.
  recursive function fmm_error_message() result(message)
    character(c_strlen(c_error_message())) :: message
    character(kind=c_char), pointer :: letters(:)

    call c_f_pointer(c_error_message(), letters, [len(message)])
    message = transfer(letters, repeat(" ", len(message)))
  end function

  ! Fails with this cause, unless `code` tells of an earlier failure.
  recursive subroutine refuse(cause, code)
    character(*), intent(in) :: cause
    integer, intent(inout) :: code

    if (code == fmm_success) code = c_refuse(cause // c_null_char)
  end subroutine

  recursive subroutine finish(code, status)
    integer, intent(in) :: code
    integer, intent(out), optional :: status

    if (present(status)) then
      status = code
    else if (code /= fmm_success) then
      error stop fmm_error_message()
    end if
  end subroutine

end module
