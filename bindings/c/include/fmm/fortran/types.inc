! The constants and types of the module.

  integer, parameter, public :: fmm_success = 0, fmm_invalid_argument = 1, fmm_range_error = 2, &
                                fmm_out_of_memory = 3, fmm_not_built = 4, fmm_failure = 5, &
                                fmm_cancelled = 6
  integer, parameter, public :: fmm_laplace = 1, fmm_biharmonic = 2, fmm_cauchy = 3, &
                                fmm_yukawa = 4, fmm_helmholtz = 5, fmm_maxwell = 6, &
                                fmm_stokes = 7, fmm_elasticity = 8, fmm_biot_savart = 9, &
                                fmm_power_law = 10, fmm_softened = 11, fmm_gaussian = 12, &
                                fmm_variable_softened = 13, fmm_variable_biot_savart = 14, &
                                fmm_matern = 15, fmm_radial = 16, fmm_spline = 17, &
                                fmm_variable_spline = 18
  integer, parameter, public :: fmm_source_rule = 0, fmm_symmetric_rule = 1
  integer, parameter, public :: fmm_method_direct = 0, fmm_method_multipole = 1, &
                                fmm_method_grid = 2, fmm_method_ewald = 3, fmm_method_mesh = 4
  integer, parameter, public :: fmm_stage_plan = 0, fmm_stage_sum = 1

  ! A handle: a copy refers to the same plan, which fmm_destroy frees.
  type, public :: fmm_plan
    private
    type(c_ptr) :: handle = c_null_ptr
  end type

  ! These are the structs of fmm.h. The module sets each size, and the kernel's dim. All padding
  ! is written out, so that a compiler that packs derived types gives the same layout.
  type, bind(c), public :: fmm_kernel
    integer(c_size_t) :: size = 0
    integer(c_int) :: type, dim = 0
    real(c_double) :: parameter = 0, parameter_imag = 0, length = 0
    type(c_ptr), private :: formula = c_null_ptr  ! an argument of fmm_create
    integer(c_int) :: not_singular = 0
    integer(c_int), private :: padding = 0
  end type

  type, bind(c), public :: fmm_options
    integer(c_size_t) :: size = 0
    real(c_double) :: tolerance = 1e-6_c_double, theta = 0
    integer(c_int) :: order = 0, leaf_size = 0, threads = 0, no_parent_coupling = 0, &
                      no_exchanged_criterion = 0, no_order_per_pair = 0, force_blas = 0, &
                      no_accuracy_check = 0, per_target = 0, direct = 0
    ! c_funloc of a bind(c) function from a type(fmm_progress) to an integer(c_int). 0 goes on.
    type(c_funptr) :: progress = c_null_funptr
    type(c_ptr) :: progress_data = c_null_ptr
  end type

  type, bind(c), public :: fmm_progress
    integer(c_size_t) :: size = 0
    real(c_double) :: fraction = 0
    type(c_ptr) :: data = c_null_ptr
    integer(c_int) :: stage = fmm_stage_plan
    integer(c_int), private :: padding = 0
  end type

  type, bind(c), public :: fmm_report
    integer(c_size_t) :: size = 0
    real(c_double) :: error = 0
    integer(c_int) :: samples = 0, repeats = 0, order = 0
    integer(c_int), private :: padding = 0
    real(c_double) :: worst_error = 0
    integer(c_int) :: method = fmm_method_direct, float_shifts = 0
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
    integer(c_int) :: threads = 0, method = fmm_method_direct
    integer(c_int), private :: padding = 0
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
    integer(c_int) :: width_rule = fmm_source_rule, padding = 0
    integer(c_size_t) :: no_targets = 0
    type(c_ptr) :: triangles = c_null_ptr, segments = c_null_ptr
  end type

  type, bind(c) :: c_strengths
    integer(c_size_t) :: size = 0
    integer(c_int) :: right_hand_sides = 1, is_complex = 0
    type(c_ptr) :: charges, dipoles, stresslets, normals, rotlets
  end type

  type, bind(c) :: c_outputs
    integer(c_size_t) :: size = 0
    type(c_ptr) :: value, gradient, hessian, pressure, stress, traction, normals, curl, virial
  end type

  type, bind(c) :: c_pattern
    integer(c_size_t) :: size = 0, pair_count = 0
    type(c_ptr) :: starts = c_null_ptr, targets = c_null_ptr, owner = c_null_ptr
  end type

  ! An array of the caller's, as C needs it: without gaps. It must be a target, and stay in place.
  type :: c_array
    integer(c_size_t), allocatable :: extents(:)  ! not allocated if the array is absent
    type(c_ptr) :: address = c_null_ptr           ! null if it could not be copied
    real(c_double), allocatable :: copy(:)        ! if the array has gaps
  end type

  type :: point_arrays
    type(c_array) :: sources, targets, lattice, widths, target_widths
  end type

  type :: sum_arrays
    type(c_array) :: charges, dipoles, stresslets, rotlets, source_normals, target_normals
    type(c_array) :: value, gradient, hessian, pressure, stress, traction, curl, virial
  end type
