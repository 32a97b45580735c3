! Hands the caller's arrays to C. The attribute `contiguous` would not do: gfortran leaves the gaps
! in an associate name that is passed to such an argument.

  recursive subroutine view_real(array, viewed)
    real(c_double), intent(in), target :: array(..)
    include "fortran/view_body.inc"
  end subroutine

  recursive subroutine view_complex(array, viewed)
    complex(c_double_complex), intent(in), target :: array(..)
    include "fortran/view_body.inc"
  end subroutine

  recursive subroutine copy_back_real(viewed, array)
    real(c_double), intent(inout) :: array(..)
    real(c_double), pointer :: numbers(:)
    include "fortran/copy_back_body.inc"
  end subroutine

  recursive subroutine copy_back_complex(viewed, array)
    complex(c_double_complex), intent(inout) :: array(..)
    complex(c_double_complex), pointer :: numbers(:)
    include "fortran/copy_back_body.inc"
  end subroutine

  ! The address of an array whose shape must be (leading, points), but for extents of 1. It is null
  ! if the array is absent, or if `code` tells of a failure, this one or an earlier one.
  recursive type(c_ptr) function checked_address(array, name, leading, points, code) result(address)
    type(c_array), intent(in) :: array
    character(*), intent(in) :: name
    integer, intent(in) :: leading(:)
    integer(c_size_t), intent(in) :: points
    integer, intent(inout) :: code
    integer(c_size_t), allocatable :: due(:)
    logical :: fits

    address = c_null_ptr
    if (code /= fmm_success .or. .not. allocated(array%extents)) return
    allocate (due, source=[pack(int(leading, c_size_t), leading /= 1), points])
    fits = count(array%extents /= 1) == count(due /= 1)
    if (fits) fits = all(pack(array%extents, array%extents /= 1) == pack(due, due /= 1))
    if (.not. fits) then
      call refuse(name // " has the shape (" // trim(listed(array%extents)) // &
                  "), but must have (" // trim(listed(due)) // ")", code)
    else if (.not. c_associated(array%address)) then
      call refuse(name // " is not contiguous, and must then have at most four dimensions", code)
    else
      address = array%address
    end if
  end function

  recursive character(400) function listed(extents)
    integer(c_size_t), intent(in) :: extents(:)

    write (listed, '(*(i0, :, ", "))') extents
  end function
