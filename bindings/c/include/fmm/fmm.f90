! The Fortran 2018 interface of fmm, over that of C in fmm.h. Points are (dim, n), and strengths and
! outputs are (components, right-hand sides, n), where any extent of 1 may be left out.
!
! Each subroutine takes an optional `status`. Without it, a failure stops the program with the
! message. With it, the status is one of the codes below, and fmm_error_message() tells the cause.
module fmm
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: fmm_create, fmm_evaluate, fmm_evaluate_complex, fmm_update_points, fmm_get_stats, &
            fmm_destroy, fmm_error_message

  integer, parameter, public :: fmm_success = 0, fmm_invalid_argument = 1, fmm_range_error = 2, &
                                fmm_out_of_memory = 3, fmm_not_built = 4, fmm_failure = 5
  integer, parameter, public :: fmm_laplace = 1, fmm_biharmonic = 2, fmm_cauchy = 3, &
                                fmm_yukawa = 4, fmm_helmholtz = 5, fmm_maxwell = 6, &
                                fmm_stokes = 7, fmm_elasticity = 8, fmm_biot_savart = 9, &
                                fmm_power_law = 10, fmm_softened = 11, fmm_gaussian = 12, &
                                fmm_variable_softened = 13, fmm_variable_biot_savart = 14
  integer, parameter, public :: fmm_source_rule = 0, fmm_symmetric_rule = 1

  ! A handle: a copy refers to the same plan, which fmm_destroy frees.
  type, public :: fmm_plan
    private
    type(c_ptr) :: handle = c_null_ptr
  end type

  ! These are the structs of fmm.h. The module sets each size, and the kernel's dim.
  type, bind(c), public :: fmm_kernel
    integer(c_size_t) :: size = 0
    integer(c_int) :: type, dim = 0
    real(c_double) :: parameter = 0, parameter_imag = 0
  end type

  type, bind(c), public :: fmm_options
    integer(c_size_t) :: size = 0
    real(c_double) :: tolerance = 1e-6_c_double, theta = 0
    integer(c_int) :: order = 0, leaf_size = 0, threads = 0, no_parent_coupling = 0, &
                      no_exchanged_criterion = 0, no_order_per_pair = 0, force_blas = 0, &
                      no_accuracy_check = 0
  end type

  type, bind(c), public :: fmm_report
    integer(c_size_t) :: size = 0
    real(c_double) :: error = 0
    integer(c_int) :: samples = 0, repeats = 0, order = 0
  end type

  type, bind(c), public :: fmm_stats
    integer(c_size_t) :: size = 0
    integer(c_int) :: levels = 0, order = 0
    real(c_double) :: theta = 0, error_bound = 0
    integer(c_size_t) :: leaf_size = 0
    integer(c_int64_t) :: far_pairs = 0, particle_to_local_pairs = 0, &
                          multipole_to_particle_pairs = 0, near_pairs = 0
    integer(c_size_t) :: bytes = 0
    character(kind=c_char) :: instruction_set(28) = c_null_char
    integer(c_int) :: threads = 0
  end type

  type, bind(c) :: c_shape
    integer(c_size_t) :: size = 0, source_count = 0, target_count = 0
    integer(c_int) :: dim = 0, charge_size = 0, value_size = 0, is_complex = 0
  end type

  type, bind(c) :: c_vectors
    integer(c_size_t) :: count = 0
    type(c_ptr) :: address = c_null_ptr
  end type

  type, bind(c) :: c_points
    integer(c_size_t) :: size = 0
    type(c_vectors) :: sources, targets, lattice
    type(c_ptr) :: widths = c_null_ptr, target_widths = c_null_ptr
    integer(c_int) :: width_rule = fmm_source_rule
  end type

  type, bind(c) :: c_strengths
    integer(c_size_t) :: size = 0
    integer(c_int) :: right_hand_sides = 1, is_complex = 0
    type(c_ptr) :: charges, dipoles, stresslets, normals, rotlets
  end type

  type, bind(c) :: c_outputs
    integer(c_size_t) :: size = 0
    type(c_ptr) :: value, gradient, hessian, pressure, stress, traction, normals, curl
  end type

  interface
    integer(c_int) function c_create(plan, kernel, points, options) bind(c, name="fmm_create")
      import
      type(c_ptr), intent(out) :: plan
      type(fmm_kernel), intent(in) :: kernel
      type(c_points), intent(in) :: points
      type(fmm_options), intent(in) :: options
    end function
    integer(c_int) function c_evaluate(plan, strengths, outputs, report) &
        bind(c, name="fmm_evaluate")
      import
      type(c_ptr), value :: plan
      type(c_strengths), intent(in) :: strengths
      type(c_outputs), intent(in) :: outputs
      type(fmm_report), intent(inout) :: report
    end function
    integer(c_int) function c_update_points(plan, points) bind(c, name="fmm_update_points")
      import
      type(c_ptr), value :: plan
      type(c_points), intent(in) :: points
    end function
    integer(c_int) function c_get_shape(plan, sizes) bind(c, name="fmm_get_shape")
      import
      type(c_ptr), value :: plan
      type(c_shape), intent(inout) :: sizes
    end function
    integer(c_int) function c_get_stats(plan, stats) bind(c, name="fmm_get_stats")
      import
      type(c_ptr), value :: plan
      type(fmm_stats), intent(inout) :: stats
    end function
    subroutine c_destroy(plan) bind(c, name="fmm_destroy")
      import
      type(c_ptr), value :: plan
    end subroutine
    type(c_ptr) function c_error_message() bind(c, name="fmm_error_message")
      import
    end function
    integer(c_int) function c_refuse(message) bind(c, name="fmm_refuse")
      import
      character(kind=c_char), intent(in) :: message(*)
    end function
    integer(c_size_t) function c_strlen(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface

  ! Stands for any empty array, which has no address of its own.
  real(c_double), target :: nothing

contains

  ! Without targets they are the sources. The columns of `lattice` are the lattice vectors. The
  ! widths serve fmm_variable_softened and fmm_variable_biot_savart.
  subroutine fmm_create(plan, kernel, sources, targets, lattice, options, status, widths, &
                        target_widths, width_rule)
    type(fmm_plan), intent(out) :: plan
    type(fmm_kernel), intent(in) :: kernel
    real(c_double), intent(in), contiguous, target :: sources(:, :)
    real(c_double), intent(in), contiguous, target, optional :: targets(:, :), lattice(:, :)
    type(fmm_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    real(c_double), intent(in), contiguous, target, optional :: widths(:), target_widths(:)
    integer, intent(in), optional :: width_rule
    type(fmm_kernel) :: sized_kernel
    type(fmm_options) :: sized_options
    type(c_points) :: points
    integer :: code

    sized_kernel = kernel
    sized_kernel%size = c_sizeof(kernel)
    sized_kernel%dim = size(sources, 1)
    if (present(options)) sized_options = options
    sized_options%size = c_sizeof(sized_options)
    code = fmm_success
    call describe_points(sized_kernel%dim, sources, targets, lattice, points, code)
    call describe_widths(widths, target_widths, width_rule, points, code)
    if (code == fmm_success) code = c_create(plan%handle, sized_kernel, points, sized_options)
    call finish(code, status)
  end subroutine

  ! Without a lattice the cell stays. After a failure, the old plan stands.
  subroutine fmm_update_points(plan, sources, targets, lattice, status, widths, target_widths, &
                               width_rule)
    type(fmm_plan), intent(inout) :: plan
    real(c_double), intent(in), contiguous, target :: sources(:, :)
    real(c_double), intent(in), contiguous, target, optional :: targets(:, :), lattice(:, :)
    integer, intent(out), optional :: status
    real(c_double), intent(in), contiguous, target, optional :: widths(:), target_widths(:)
    integer, intent(in), optional :: width_rule
    type(c_shape) :: sizes
    type(c_points) :: points
    integer :: code

    sizes%size = c_sizeof(sizes)
    code = c_get_shape(plan%handle, sizes)
    call describe_points(sizes%dim, sources, targets, lattice, points, code)
    call describe_widths(widths, target_widths, width_rule, points, code)
    if (code == fmm_success) code = c_update_points(plan%handle, points)
    call finish(code, status)
  end subroutine

  ! For a real kernel and real strengths. Each output that is present is overwritten.
  subroutine fmm_evaluate(plan, charges, value, gradient, hessian, pressure, stress, traction, &
                          dipoles, stresslets, rotlets, source_normals, target_normals, &
                          right_hand_sides, report, status)
    type(fmm_plan), intent(in) :: plan
    real(c_double), intent(in), contiguous, target, optional, dimension(..) :: &
      charges, dipoles, stresslets, rotlets
    real(c_double), intent(inout), contiguous, target, optional, dimension(..) :: &
      value, gradient, hessian, pressure, stress, traction
    real(c_double), intent(in), contiguous, target, optional, dimension(:, :) :: &
      source_normals, target_normals
    integer, intent(in), optional :: right_hand_sides
    type(fmm_report), intent(out), optional :: report
    integer, intent(out), optional :: status

    call finish(evaluate(plan, .false., charges, dipoles, stresslets, rotlets, source_normals, &
                         target_normals, right_hand_sides, report, value, gradient, hessian, &
                         pressure, stress, traction), status)
  end subroutine

  ! The same with complex strengths and outputs, for any kernel.
  subroutine fmm_evaluate_complex(plan, charges, value, gradient, hessian, pressure, stress, &
                                  traction, curl, dipoles, stresslets, rotlets, source_normals, &
                                  target_normals, right_hand_sides, report, status)
    type(fmm_plan), intent(in) :: plan
    complex(c_double_complex), intent(in), contiguous, target, optional, dimension(..) :: &
      charges, dipoles, stresslets, rotlets
    complex(c_double_complex), intent(inout), contiguous, target, optional, dimension(..) :: &
      value, gradient, hessian, pressure, stress, traction, curl
    real(c_double), intent(in), contiguous, target, optional, dimension(:, :) :: &
      source_normals, target_normals
    integer, intent(in), optional :: right_hand_sides
    type(fmm_report), intent(out), optional :: report
    integer, intent(out), optional :: status

    call finish(evaluate(plan, .true., charges, dipoles, stresslets, rotlets, source_normals, &
                         target_normals, right_hand_sides, report, value, gradient, hessian, &
                         pressure, stress, traction, curl), status)
  end subroutine

  subroutine fmm_get_stats(plan, stats, status)
    type(fmm_plan), intent(in) :: plan
    type(fmm_stats), intent(out) :: stats
    integer, intent(out), optional :: status

    stats%size = c_sizeof(stats)
    call finish(c_get_stats(plan%handle, stats), status)
  end subroutine

  subroutine fmm_destroy(plan)
    type(fmm_plan), intent(inout) :: plan

    call c_destroy(plan%handle)
    plan%handle = c_null_ptr
  end subroutine

  ! The cause of this thread's last failure.
  function fmm_error_message() result(message)
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)

    call c_f_pointer(c_error_message(), letters, [c_strlen(c_error_message())])
    message = transfer(letters, repeat(" ", size(letters)))
  end function

  subroutine finish(code, status)
    integer, intent(in) :: code
    integer, intent(out), optional :: status
    character(:), allocatable :: message

    if (present(status)) then
      status = code
    else if (code /= fmm_success) then
      message = fmm_error_message()
      error stop message
    end if
  end subroutine

  subroutine describe_points(dim, sources, targets, lattice, points, code)
    integer, intent(in) :: dim
    real(c_double), intent(in), target :: sources(:, :)
    real(c_double), intent(in), target, optional :: targets(:, :), lattice(:, :)
    type(c_points), intent(out) :: points
    integer, intent(inout) :: code

    points%size = c_sizeof(points)
    points%sources = vectors(sources, "sources")
    if (present(targets)) points%targets = vectors(targets, "targets")
    if (present(lattice)) points%lattice = vectors(lattice, "lattice")
  contains
    type(c_vectors) function vectors(array, name)
      real(c_double), intent(in), target :: array(:, :)
      character(*), intent(in) :: name

      vectors%count = size(array, 2, c_size_t)
      vectors%address = checked_address(array, name, [dim], vectors%count, code)
    end function
  end subroutine

  subroutine describe_widths(widths, target_widths, width_rule, points, code)
    real(c_double), intent(in), target, optional :: widths(:), target_widths(:)
    integer, intent(in), optional :: width_rule
    type(c_points), intent(inout) :: points
    integer, intent(inout) :: code

    points%widths = checked_address(widths, "widths", [1], points%sources%count, code)
    points%target_widths = checked_address(target_widths, "target_widths", [1], &
                                           points%targets%count, code)
    if (present(width_rule)) points%width_rule = width_rule
  end subroutine

  integer function evaluate(plan, is_complex, charges, dipoles, stresslets, rotlets, &
                            source_normals, target_normals, right_hand_sides, report, value, &
                            gradient, hessian, pressure, stress, traction, curl) result(code)
    type(fmm_plan), intent(in) :: plan
    logical, intent(in) :: is_complex
    type(*), intent(in), target, optional, dimension(..) :: charges, dipoles, stresslets, rotlets
    real(c_double), intent(in), target, optional :: source_normals(:, :), target_normals(:, :)
    integer, intent(in), optional :: right_hand_sides
    type(fmm_report), intent(out), optional :: report
    type(*), target, optional, dimension(..) :: &
      value, gradient, hessian, pressure, stress, traction, curl
    type(c_shape) :: sizes
    type(c_strengths) :: given
    type(c_outputs) :: wanted
    type(fmm_report) :: done
    integer :: k

    sizes%size = c_sizeof(sizes)
    code = c_get_shape(plan%handle, sizes)
    k = 1
    if (present(right_hand_sides)) k = right_hand_sides
    if (k < 1) code = c_refuse("right_hand_sides must be at least 1" // c_null_char)
    if (sizes%is_complex /= 0 .and. .not. is_complex) then
      code = c_refuse("this kernel is complex: call fmm_evaluate_complex" // c_null_char)
    end if

    associate (dim => sizes%dim, n => sizes%source_count, m => sizes%target_count)
      given%size = c_sizeof(given)
      given%right_hand_sides = k
      given%is_complex = merge(1, 0, is_complex)
      given%charges = checked_address(charges, "charges", [sizes%charge_size, k], n, code)
      given%dipoles = checked_address(dipoles, "dipoles", [dim, k], n, code)
      given%stresslets = checked_address(stresslets, "stresslets", [dim, k], n, code)
      given%rotlets = checked_address(rotlets, "rotlets", [2 * dim - 3, k], n, code)
      given%normals = c_null_ptr
      if (present(source_normals)) then
        given%normals = checked_address(source_normals, "source_normals", [dim], n, code)
      end if
      wanted%size = c_sizeof(wanted)
      wanted%value = checked_address(value, "value", [sizes%value_size, k], m, code)
      wanted%gradient = checked_address(gradient, "gradient", [sizes%value_size, dim, k], m, code)
      wanted%hessian = checked_address(hessian, "hessian", [dim, dim, k], m, code)
      wanted%pressure = checked_address(pressure, "pressure", [k], m, code)
      wanted%stress = checked_address(stress, "stress", [dim, dim, k], m, code)
      wanted%traction = checked_address(traction, "traction", [dim, k], m, code)
      wanted%curl = checked_address(curl, "curl", [dim, k], m, code)
      wanted%normals = c_null_ptr
      if (present(target_normals)) then
        wanted%normals = checked_address(target_normals, "target_normals", [dim], m, code)
      end if
    end associate
    done%size = c_sizeof(done)
    if (code == fmm_success) code = c_evaluate(plan%handle, given, wanted, done)
    if (present(report)) report = done
  end function

  ! The address of an array whose shape must be (leading, points), but for extents of 1. It is null
  ! if the array is absent, or if `code` tells of a failure, this one or an earlier one.
  type(c_ptr) function checked_address(array, name, leading, points, code) result(address)
    type(*), target, optional :: array(..)
    character(*), intent(in) :: name
    integer, intent(in) :: leading(:)
    integer(c_size_t), intent(in) :: points
    integer, intent(inout) :: code
    integer(c_size_t), allocatable :: found(:), due(:)
    logical :: fits

    address = c_null_ptr
    if (code /= fmm_success .or. .not. present(array)) return
    allocate (found, source=shape(array, c_size_t))
    allocate (due, source=[pack(int(leading, c_size_t), leading /= 1), points])
    fits = count(found /= 1) == count(due /= 1)
    if (fits) fits = all(pack(found, found /= 1) == pack(due, due /= 1))
    if (.not. fits) then
      code = c_refuse(name // " has the shape (" // trim(listed(found)) // "), but must have (" // &
                      trim(listed(due)) // ")" // c_null_char)
    else if (points == 0) then
      address = c_loc(nothing)
    else
      address = c_loc(array)
    end if
  end function

  character(400) function listed(extents)
    integer(c_size_t), intent(in) :: extents(:)

    write (listed, '(*(i0, :, ", "))') extents
  end function

end module
