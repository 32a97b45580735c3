! Makes, changes, inspects and frees plans.

  ! Without targets they are the sources. The columns of `lattice` are the lattice vectors. The
  ! widths serve the kernels named fmm_variable_*, and the formula fmm_radial.
  recursive subroutine fmm_create(plan, kernel, sources, targets, lattice, options, status, &
                                  widths, target_widths, width_rule, formula)
    type(fmm_plan), intent(out) :: plan
    type(fmm_kernel), intent(in) :: kernel
    real(c_double), intent(in), target :: sources(:, :)
    real(c_double), intent(in), target, optional :: targets(:, :), lattice(:, :)
    type(fmm_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    real(c_double), intent(in), target, optional :: widths(:), target_widths(:)
    integer, intent(in), optional :: width_rule
    character(*, c_char), intent(in), optional :: formula
    character(kind=c_char), allocatable, target :: text(:)
    type(fmm_kernel) :: sized_kernel
    type(point_arrays), target :: arrays
    type(c_points) :: points
    integer :: code

    sized_kernel = kernel
    sized_kernel%size = c_sizeof(kernel)
    sized_kernel%dim = size(sources, 1, c_int)
    if (present(formula)) then
      text = transfer(trim(formula) // c_null_char, [c_null_char])
      sized_kernel%formula = c_loc(text)
    end if
    code = fmm_success
    call describe_points(size(sources, 1), sources, targets, lattice, arrays, points, code)
    call describe_widths(widths, target_widths, width_rule, arrays, points, code)
    if (points%lattice%count == 0) points%lattice%address = c_null_ptr
    if (code == fmm_success) code = c_create(plan%handle, sized_kernel, points, sized(options))
    call finish(code, status)
  end subroutine

  ! Without a lattice the cell stays. After a failure, the old plan stands.
  recursive subroutine fmm_update_points(plan, sources, targets, lattice, status, widths, &
                                         target_widths, width_rule)
    type(fmm_plan), intent(inout) :: plan
    real(c_double), intent(in), target :: sources(:, :)
    real(c_double), intent(in), target, optional :: targets(:, :), lattice(:, :)
    integer, intent(out), optional :: status
    real(c_double), intent(in), target, optional :: widths(:), target_widths(:)
    integer, intent(in), optional :: width_rule
    type(c_shape) :: sizes
    type(point_arrays), target :: arrays
    type(c_points) :: points
    integer :: code

    call get_shape(plan, sizes, code)
    call describe_points(int(sizes%dim), sources, targets, lattice, arrays, points, code)
    call describe_widths(widths, target_widths, width_rule, arrays, points, code)
    if (code == fmm_success) code = c_update_points(plan%handle, points)
    call finish(code, status)
  end subroutine

  recursive subroutine fmm_get_stats(plan, stats, status)
    type(fmm_plan), intent(in) :: plan
    type(fmm_stats), intent(out) :: stats
    integer, intent(out), optional :: status

    stats%size = c_sizeof(stats)
    call finish(int(c_get_stats(plan%handle, stats)), status)
  end subroutine

  recursive subroutine fmm_destroy(plan)
    type(fmm_plan), intent(inout) :: plan

    call c_destroy(plan%handle)
    plan%handle = c_null_ptr
  end subroutine

  recursive subroutine get_shape(plan, sizes, code)
    type(fmm_plan), intent(in) :: plan
    type(c_shape), intent(out) :: sizes
    integer, intent(out) :: code

    sizes%size = c_sizeof(sizes)
    code = c_get_shape(plan%handle, sizes)
  end subroutine

  recursive type(fmm_options) function sized(options)
    type(fmm_options), intent(in), optional :: options

    sized = fmm_options()
    if (present(options)) sized = options
    sized%size = c_sizeof(sized)
  end function

  ! `points` refers to the caller's arrays, or to their copies in `arrays`.
  recursive subroutine describe_points(dim, sources, targets, lattice, arrays, points, code)
    integer, intent(in) :: dim
    real(c_double), intent(in), target :: sources(:, :)
    real(c_double), intent(in), target, optional :: targets(:, :), lattice(:, :)
    type(point_arrays), intent(inout), target :: arrays
    type(c_points), intent(out) :: points
    integer, intent(inout) :: code

    points%size = c_sizeof(points)
    call describe_vectors(dim, sources, "sources", arrays%sources, points%sources, code)
    if (present(targets)) then
      call describe_vectors(dim, targets, "targets", arrays%targets, points%targets, code)
      if (points%targets%count == 0) points%no_targets = 1
    end if
    if (present(lattice)) then
      call describe_vectors(dim, lattice, "lattice", arrays%lattice, points%lattice, code)
    end if
  end subroutine

  recursive subroutine describe_vectors(dim, array, name, viewed, vectors, code)
    integer, intent(in) :: dim
    real(c_double), intent(in), target :: array(:, :)
    character(*), intent(in) :: name
    type(c_array), intent(out), target :: viewed
    type(c_vectors), intent(out) :: vectors
    integer, intent(inout) :: code

    call view(array, viewed)
    vectors%count = size(array, 2, c_size_t)
    vectors%address = checked_address(viewed, name, [dim], vectors%count, code)
  end subroutine

  recursive subroutine describe_widths(widths, target_widths, width_rule, arrays, points, code)
    real(c_double), intent(in), target, optional :: widths(:), target_widths(:)
    integer, intent(in), optional :: width_rule
    type(point_arrays), intent(inout), target :: arrays
    type(c_points), intent(inout) :: points
    integer, intent(inout) :: code

    if (present(widths)) call view(widths, arrays%widths)
    if (present(target_widths)) call view(target_widths, arrays%target_widths)
    points%widths = checked_address(arrays%widths, "widths", [1], points%sources%count, code)
    points%target_widths = checked_address(arrays%target_widths, "target_widths", [1], &
                                           points%targets%count, code)
    if (present(width_rule)) points%width_rule = int(width_rule, c_int)
  end subroutine
