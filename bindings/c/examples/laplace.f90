! The potential and its gradient for charges on a helix.
program laplace
  use fmm
  implicit none
  integer, parameter :: n = 20000
  double precision, save :: x(3, n), q(n), u(n), g(3, n)
  type(fmm_plan) :: plan
  integer :: i

  x = reshape([(cos(0.01d0 * i), sin(0.01d0 * i), 0.001d0 * i, i = 0, n - 1)], shape(x))
  q = 1d0 / n
  call fmm_create(plan, fmm_kernel(type=fmm_laplace), x, options=fmm_options(tolerance=1d-9))
  call fmm_evaluate(plan, charges=q, value=u, gradient=g)
  call fmm_destroy(plan)
  print '("u = ", f8.6, ", du/dz = ", f8.6)', u(1), g(3, 1)
end program
