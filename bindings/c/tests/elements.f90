! Segments in the plane, and the measures of triangles.
program elements
  use, intrinsic :: iso_c_binding, only: c_double
  use fmm
  implicit none
  integer, parameter :: n = 3000
  real(c_double) :: corners(2, 0:n), winding(n), angle, vertices(3, 3), targets(2, 2)
  type(fmm_segments) :: ellipse
  type(fmm_triangles) :: triangle
  type(fmm_plan) :: plan
  type(fmm_report) :: report
  integer :: j, status

  do j = 0, n
    angle = 8 * atan(1.0_c_double) * mod(j, n) / n
    corners(:, j) = [2 * cos(angle), sin(angle)]
  end do
  ellipse = fmm_segments(corners(:, :n - 1), corners(:, 1:))
  call fmm_create(plan, fmm_kernel(type=fmm_laplace), ellipse)
  call fmm_evaluate(plan, dipoles=ellipse%normals, value=winding, report=report)
  call check(report%method == fmm_method_multipole, "the method")
  call check(norm2(winding + 0.5) <= 0.5e-6 * sqrt(real(n)), "the double layer on the curve")

  targets = reshape([1, 0, 3, 0], [2, 2])
  call fmm_update_points(plan, ellipse, targets)
  call fmm_evaluate(plan, dipoles=ellipse%normals, value=winding(:2))
  call check(norm2(winding(:2) - [-1, 0]) <= 1e-6, "the double layer off the curve")

  vertices = reshape([0, 0, 0, 2, 0, 0, 0, 3, 0], [3, 3])
  triangle = fmm_triangles(vertices, reshape([1, 2, 3], [3, 1]))
  call check(abs(triangle%areas(1) - 3) + abs(triangle%normals(3, 1) - 1) < 1e-15, "a triangle")
  call fmm_update_points(plan, triangle, status=status)
  call check_refused("another dimension")
  triangle = fmm_triangles(vertices, reshape([1, 0, 3], [3, 1]), status)
  call check_refused("faces(2, 1) is 0")
  call fmm_destroy(plan)

contains

  include "check.inc"

end program
