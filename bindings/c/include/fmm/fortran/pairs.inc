! Finds pairs of points.

  ! Each column of `pairs` is a target and a source, counted from 1, that are at most `distance`
  ! apart. That is a number, or one for each source. After a failure, `pairs` is not allocated.
  recursive subroutine fmm_pairs_within(pairs, sources, distance, targets, options, status)
    integer, allocatable, intent(out) :: pairs(:, :)
    real(c_double), intent(in), target :: sources(:, :), distance(..)
    real(c_double), intent(in), target, optional :: targets(:, :)
    type(fmm_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    type(point_arrays), target :: arrays
    type(c_array), target :: distances
    type(c_points) :: points
    type(c_pattern) :: pattern
    type(c_ptr) :: address
    integer(c_size_t) :: count, j
    integer(c_int32_t), pointer :: starts(:), found(:)
    integer :: code

    code = fmm_success
    call describe_points(size(sources, 1), sources, targets, arrays=arrays, points=points, &
                         code=code)
    call view(distance, distances)
    count = merge(1_c_size_t, points%sources%count, rank(distance) == 0)
    address = checked_address(distances, "distance", [1], count, code)
    pattern%size = c_sizeof(pattern)
    if (code == fmm_success) then
      code = c_pairs_within(pattern, size(sources, 1, c_int), points, count, address, &
                            sized(options))
    end if
    if (code == fmm_success) allocate (pairs(2, pattern%pair_count))
    if (pattern%pair_count > 0) then
      call c_f_pointer(pattern%starts, starts, [points%sources%count + 1])
      call c_f_pointer(pattern%targets, found, [pattern%pair_count])
      pairs(1, :) = found + 1
      do j = 1, points%sources%count
        pairs(2, starts(j) + 1:starts(j + 1)) = int(j)
      end do
    end if
    call c_free_pattern(pattern)
    call finish(code, status)
  end subroutine
