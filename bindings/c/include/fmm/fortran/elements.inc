! Triangles and segments as sources. Without targets, those are the centroids.

  ! Each column of `faces` has three indices into the columns of `vertices`, counted from 1. The
  ! messages of the library count from 0.
  recursive type(fmm_triangles) function make_triangles(vertices, faces, status) result(made)
    real(c_double), intent(in) :: vertices(:, :)
    integer, intent(in) :: faces(:, :)
    integer, intent(out), optional :: status
    integer :: code, bad(2)

    code = fmm_success
    if (size(vertices, 1) /= 3) call refuse("vertices must have the shape (3, n)", code)
    if (size(faces, 1) /= 3) call refuse("faces must have the shape (3, n)", code)
    if (any(faces < 1 .or. faces > size(vertices, 2))) then
      bad = maxloc(merge(1, 0, faces < 1 .or. faces > size(vertices, 2)))
      call refuse("faces(" // trim(listed(int(bad, c_size_t))) // ") is " // &
                  trim(listed([int(faces(bad(1), bad(2)), c_size_t)])) // ", but there are " // &
                  trim(listed([size(vertices, 2, c_size_t)])) // " vertices", code)
    end if
    if (code == fmm_success) then
      allocate (made%vertices(3, size(vertices, 2)), made%faces(3, size(faces, 2)))
      allocate (made%centroids(3, size(faces, 2)), made%normals(3, size(faces, 2)), &
                made%areas(size(faces, 2)))
      made%vertices(:, :) = vertices
      made%faces(:, :) = int(faces - 1, c_int32_t)
      call measure_triangles(made, code)
    end if
    call finish(code, status)
  end function

  recursive subroutine measure_triangles(made, code)
    type(fmm_triangles), intent(inout), target :: made
    integer, intent(out) :: code

    code = c_measure_triangles(triangles_for_c(made), made%centroids, made%normals, made%areas)
  end subroutine

  ! Segment i runs from starts(:, i) to ends(:, i).
  recursive type(fmm_segments) function make_segments(starts, ends, status) result(made)
    real(c_double), intent(in) :: starts(:, :), ends(:, :)
    integer, intent(out), optional :: status
    integer :: code, dim, count

    code = fmm_success
    dim = size(starts, 1)
    count = size(starts, 2)
    if (any(shape(starts) /= shape(ends))) call refuse("ends must have the shape of starts", code)
    if (code == fmm_success) then
      allocate (made%starts(dim, count), made%ends(dim, count), made%centroids(dim, count), &
                made%tangents(dim, count), made%lengths(count))
      if (dim == 2) allocate (made%normals(dim, count))
      made%starts(:, :) = starts
      made%ends(:, :) = ends
      call measure_segments(made, code)
    end if
    call finish(code, status)
  end function

  recursive subroutine measure_segments(made, code)
    type(fmm_segments), intent(inout), target :: made
    integer, intent(out) :: code

    code = c_measure_segments(segments_for_c(made), size(made%starts, 1, c_int), made%centroids, &
                              made%tangents, made%normals, made%lengths)
  end subroutine

  ! Elements that were never made keep the size 0, which the library refuses.
  recursive type(c_triangles) function triangles_for_c(from) result(to)
    type(fmm_triangles), intent(in), target :: from

    to = c_triangles(0, c_vectors(), c_vectors())
    if (.not. allocated(from%faces)) return
    to%size = c_sizeof(to)
    to%vertices%count = size(from%vertices, 2, c_size_t)
    to%faces%count = size(from%faces, 2, c_size_t)
    if (to%vertices%count > 0) to%vertices%address = c_loc(from%vertices)
    if (to%faces%count > 0) to%faces%address = c_loc(from%faces)
  end function

  recursive type(c_segments) function segments_for_c(from) result(to)
    type(fmm_segments), intent(in), target :: from

    to = c_segments(0, c_vectors())
    if (.not. allocated(from%starts)) return
    to%size = c_sizeof(to)
    to%starts%count = size(from%starts, 2, c_size_t)
    if (size(from%starts) == 0) return
    to%starts%address = c_loc(from%starts)
    to%ends = c_loc(from%ends)
  end function

  recursive subroutine create_on_triangles(plan, kernel, sources, targets, options, status)
    type(fmm_plan), intent(out) :: plan
    type(fmm_kernel), intent(in) :: kernel
    type(fmm_triangles), intent(in), target :: sources
    real(c_double), intent(in), target, optional :: targets(:, :)
    type(fmm_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    type(c_triangles), target :: described

    described = triangles_for_c(sources)
    call plan_on_elements(plan, 3, c_loc(described), c_null_ptr, targets, status, kernel, options)
  end subroutine

  recursive subroutine create_on_segments(plan, kernel, sources, targets, options, status)
    type(fmm_plan), intent(out) :: plan
    type(fmm_kernel), intent(in) :: kernel
    type(fmm_segments), intent(in), target :: sources
    real(c_double), intent(in), target, optional :: targets(:, :)
    type(fmm_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    type(c_segments), target :: described

    described = segments_for_c(sources)
    call plan_on_elements(plan, merge(2, 3, allocated(sources%normals)), c_null_ptr, &
                          c_loc(described), targets, status, kernel, options)
  end subroutine

  recursive subroutine update_to_triangles(plan, sources, targets, status)
    type(fmm_plan), intent(inout) :: plan
    type(fmm_triangles), intent(in), target :: sources
    real(c_double), intent(in), target, optional :: targets(:, :)
    integer, intent(out), optional :: status
    type(c_triangles), target :: described

    described = triangles_for_c(sources)
    call plan_on_elements(plan, 3, c_loc(described), c_null_ptr, targets, status)
  end subroutine

  recursive subroutine update_to_segments(plan, sources, targets, status)
    type(fmm_plan), intent(inout) :: plan
    type(fmm_segments), intent(in), target :: sources
    real(c_double), intent(in), target, optional :: targets(:, :)
    integer, intent(out), optional :: status
    type(c_segments), target :: described

    described = segments_for_c(sources)
    call plan_on_elements(plan, merge(2, 3, allocated(sources%normals)), c_null_ptr, &
                          c_loc(described), targets, status)
  end subroutine

  ! With a kernel it creates the plan, and without one it updates it.
  recursive subroutine plan_on_elements(plan, dim, triangles, segments, targets, status, kernel, &
                                        options)
    type(fmm_plan), intent(inout) :: plan
    integer, intent(in) :: dim
    type(c_ptr), intent(in) :: triangles, segments
    real(c_double), intent(in), target, optional :: targets(:, :)
    integer, intent(out), optional :: status
    type(fmm_kernel), intent(in), optional :: kernel
    type(fmm_options), intent(in), optional :: options
    real(c_double), target :: no_points(dim, 0)
    type(point_arrays), target :: arrays
    type(c_points) :: points
    type(c_shape) :: sizes
    type(fmm_kernel) :: sized_kernel
    integer :: code

    code = fmm_success
    call describe_points(dim, no_points, targets, arrays=arrays, points=points, code=code)
    points%sources = c_vectors()
    points%triangles = triangles
    points%segments = segments
    if (code == fmm_success .and. present(kernel)) then
      sized_kernel = kernel
      sized_kernel%size = c_sizeof(kernel)
      sized_kernel%dim = int(dim, c_int)
      code = c_create(plan%handle, sized_kernel, points, sized(options))
    else if (code == fmm_success) then
      call get_shape(plan, sizes, code)
      if (sizes%dim /= dim) call refuse("the elements are of another dimension than the plan", code)
      if (code == fmm_success) code = c_update_points(plan%handle, points)
    end if
    call finish(code, status)
  end subroutine
