! Triangles and segments. The functions of the same names make them, and measure them.

  type, public :: fmm_triangles
    real(c_double), allocatable :: centroids(:, :), normals(:, :), areas(:)
    real(c_double), allocatable, private :: vertices(:, :)
    integer(c_int32_t), allocatable, private :: faces(:, :)  ! counted from 0
  end type

  ! In 3D, `normals` is not allocated.
  type, public :: fmm_segments
    real(c_double), allocatable :: centroids(:, :), tangents(:, :), normals(:, :), lengths(:)
    real(c_double), allocatable, private :: starts(:, :), ends(:, :)
  end type

  type, bind(c) :: c_triangles
    integer(c_size_t) :: size = 0
    type(c_vectors) :: vertices, faces
  end type

  type, bind(c) :: c_segments
    integer(c_size_t) :: size = 0
    type(c_vectors) :: starts
    type(c_ptr) :: ends = c_null_ptr
  end type

  interface
    integer(c_int) function c_measure_triangles(triangles, centroids, normals, areas) &
        bind(c, name="fmm_measure_triangles")
      import
      type(c_triangles), intent(in) :: triangles
      real(c_double), intent(out) :: centroids(*), normals(*), areas(*)
    end function
    integer(c_int) function c_measure_segments(segments, dim, centroids, tangents, normals, &
                                               lengths) bind(c, name="fmm_measure_segments")
      import
      type(c_segments), intent(in) :: segments
      integer(c_int), value :: dim
      real(c_double), intent(out) :: centroids(*), tangents(*), lengths(*)
      real(c_double), intent(out), optional :: normals(*)
    end function
  end interface

  interface fmm_triangles
    module procedure make_triangles
  end interface

  interface fmm_segments
    module procedure make_segments
  end interface

  interface fmm_create
    module procedure fmm_create, create_on_triangles, create_on_segments
  end interface

  interface fmm_update_points
    module procedure fmm_update_points, update_to_triangles, update_to_segments
  end interface
