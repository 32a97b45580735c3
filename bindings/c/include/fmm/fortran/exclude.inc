! Excludes pairs of points from the sums.

  ! Replaces the list. Each column of `pairs` is a target and a source, counted from 1. `scale` is
  ! what is kept of each, which is nothing without it. After a failure, the old list stands.
  recursive subroutine fmm_exclude(plan, pairs, scale, status)
    type(fmm_plan), intent(inout) :: plan
    integer, intent(in) :: pairs(:, :)
    real(c_double), intent(in), target, optional :: scale(:)
    integer, intent(out), optional :: status
    integer(c_int32_t), allocatable :: from_zero(:, :)
    type(c_array), target :: factors
    type(c_shape) :: sizes
    type(c_ptr) :: address
    integer(c_size_t) :: count, k
    integer :: code

    call get_shape(plan, sizes, code)
    count = size(pairs, 2, c_size_t)
    if (size(pairs, 1) /= 2) then
      call refuse("pairs has the shape (" // trim(listed(shape(pairs, c_size_t))) // &
                  "), but must have (2, K)", code)
    end if
    do k = 1, count
      if (code /= fmm_success) exit
      if (all(pairs(:, k) >= 1 .and. pairs(:, k) <= [sizes%target_count, sizes%source_count])) cycle
      call refuse("pair " // trim(listed([k])) // " is (" // &
                  trim(listed(int(pairs(:, k), c_size_t))) // "), but must be from (1, 1) to (" // &
                  trim(listed([sizes%target_count, sizes%source_count])) // ")", code)
    end do
    if (present(scale)) call view(scale, factors)
    address = checked_address(factors, "scale", [1], count, code)
    if (code == fmm_success) then
      allocate (from_zero, source=int(pairs - 1, c_int32_t))
      code = c_exclude(plan%handle, count, from_zero, address)
    end if
    call finish(code, status)
  end subroutine
