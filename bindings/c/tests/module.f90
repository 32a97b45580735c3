! The Fortran module against direct sums. With an argument, it fails without asking for a status.
program module_tests
  use fmm
  implicit none
  integer, parameter :: dp = kind(1d0), n = 3000
  real(dp), parameter :: pi = acos(-1d0)
  real(dp) :: x(2, n), q(2, n)
  type(fmm_plan) :: plan
  integer :: status

  if (command_argument_count() > 0) call fmm_update_points(plan, x)
  call random_init(repeatable=.true., image_distinct=.false.)
  call random_number(x)
  call random_number(q)
  call test_sides_and_sections()
  call test_complex_kernel()
  call test_flow()
  call test_lattice()
  call test_widths()
  call test_errors()

contains

  include "check.inc"

  recursive subroutine test_sides_and_sections()
    real(dp) :: u(2, n), g(2, 2, n), exact_u(2, n), exact_g(2, 2, n)
    real(dp) :: d(2)
    type(fmm_stats) :: stats
    type(fmm_report) :: report
    integer :: i, j

    exact_u = 0
    exact_g = 0
    do i = 1, n
      do j = 1, n
        if (i == j) cycle
        d = x(:, i) - x(:, j)
        exact_u(:, i) = exact_u(:, i) - log(norm2(d)) / (2 * pi) * q(:, j)
        exact_g(:, 1, i) = exact_g(:, 1, i) - d / (2 * pi * sum(d * d)) * q(1, j)
        exact_g(:, 2, i) = exact_g(:, 2, i) - d / (2 * pi * sum(d * d)) * q(2, j)
      end do
    end do
    call fmm_create(plan, fmm_kernel(type=fmm_laplace), x)
    call fmm_get_stats(plan, stats)
    call check(stats%far_pairs > 0 .and. stats%threads > 0, "the far field")
    call fmm_evaluate(plan, q, u, g, right_hand_sides=2, report=report)
    call check(norm2(u - exact_u) <= 1d-6 * norm2(exact_u), "values")
    call check(norm2(g - exact_g) <= 1d-6 * norm2(exact_g), "gradients")
    call check(report%order > 0 .and. report%error <= 1d-6, "the report")
    u = 0
    call fmm_evaluate(plan, q(2, :), u(1, :))
    call check(norm2(u(1, :) - exact_u(2, :)) <= 1d-6 * norm2(exact_u(2, :)), "array sections")
    call check(norm2(u(2, :)) <= 0, "the rest of the array")
    call fmm_update_points(plan, x(:, 1:0), x)
    call fmm_evaluate(plan, q(1, 1:0), u(1, :))
    call check(norm2(u) <= 0, "no sources")
    call fmm_destroy(plan)
  end subroutine

  subroutine test_complex_kernel()
    real(dp), parameter :: source(3, 1) = 0, receiver(3, 1) = reshape([0, 0, 2], [3, 1])
    complex(dp), parameter :: k = (3, 0.5d0), i = (0, 1), charge(1) = (1, 2)
    complex(dp) :: u(1), exact(1)
    real(dp) :: real_u(1)

    call fmm_create(plan, fmm_kernel(type=fmm_helmholtz, parameter=k%re, parameter_imag=k%im), &
                    source, receiver, options=fmm_options(tolerance=1d-12))
    call fmm_evaluate_complex(plan, charge, u)
    exact = charge * exp(2 * i * k) / (8 * pi)
    call check(all(abs(u - exact) <= 1d-12 * abs(exact)), "Helmholtz")
    call fmm_evaluate(plan, [1d0], real_u, status=status)
    call check_refused("call fmm_evaluate_complex")
    call fmm_destroy(plan)
  end subroutine

  subroutine test_flow()
    real(dp) :: d(2), u(2, 1), p(1), stress(2, 2, 1), traction(2, 1), exact(2), exact_p

    d = x(:, 2) - x(:, 1)
    call fmm_create(plan, fmm_kernel(type=fmm_stokes), x(:, 1:1), x(:, 2:2))
    call fmm_evaluate(plan, stresslets=q(:, 1), source_normals=q(:, 2:2), value=u, pressure=p, &
                      stress=stress, traction=traction, target_normals=q(:, 3:3))
    associate (along => sum(d * q(:, 1)) * sum(d * q(:, 2)) / sum(d * d)**2)
      exact = -d * along / pi
      exact_p = (sum(q(:, 1) * q(:, 2)) / sum(d * d) - 2 * along) / pi
    end associate
    call check(norm2(u(:, 1) - exact) <= 1d-6 * norm2(exact), "a stresslet")
    call check(abs(p(1) - exact_p) <= 1d-6 * abs(exact_p), "its pressure")
    exact = matmul(stress(:, :, 1), q(:, 3))
    call check(norm2(traction(:, 1) - exact) < 1d-6 * norm2(exact), "its traction")
    call fmm_evaluate(plan, rotlets=[1d0], value=u)
    exact = [-d(2), d(1)] / (4 * pi * sum(d * d))
    call check(norm2(u(:, 1) - exact) <= 1d-6 * norm2(exact), "a rotlet")
    call fmm_destroy(plan)
  end subroutine

  subroutine test_lattice()
    real(dp), parameter :: ions(3, 2) = reshape([0, 0, 0, 0, 1, 0], [3, 2]), signs(2) = [1, -1]
    real(dp) :: u(2), exact(2)

    call fmm_create(plan, fmm_kernel(type=fmm_laplace), ions, lattice=2 * ions(:, 2:2))
    call fmm_update_points(plan, ions + 5)
    call fmm_evaluate(plan, signs, u)
    exact = -log(2d0) / (2 * pi) * signs
    call check(norm2(u - exact) <= 1d-6 * norm2(exact), "an alternating chain")
    call fmm_destroy(plan)
  end subroutine

  subroutine test_widths()
    type(fmm_kernel), parameter :: softened = fmm_kernel(type=fmm_variable_softened)
    real(dp), parameter :: pair(2, 2) = reshape([0, 0, 3, 0], [2, 2]), masses(2) = [1, 0]
    real(dp) :: u(2)

    call fmm_create(plan, softened, pair, widths=[4d0, 1d0])
    call fmm_evaluate(plan, masses, u)
    call check(norm2(u - [0.25d0, 0.2d0]) <= 1d-6 * norm2(u), "the width of the source")
    call fmm_update_points(plan, pair, widths=[1d0, sqrt(31d0)], width_rule=fmm_symmetric_rule)
    call fmm_evaluate(plan, masses, u)
    call check(norm2(u - [1d0, 0.2d0]) <= 1d-6 * norm2(u), "the symmetric rule")
    call fmm_update_points(plan, pair, status=status, widths=[1d0])
    call check_refused("widths has the shape (1), but must have (2)")
    call fmm_destroy(plan)
  end subroutine

  subroutine test_errors()
    real(dp) :: u(n), transposed(n, 2)

    call fmm_create(plan, fmm_kernel(type=fmm_laplace), transpose(x), status=status)
    call check_refused("dim is 3000")
    call fmm_create(plan, fmm_kernel(type=fmm_laplace), x, transpose(x), status=status)
    call check_refused("targets has the shape (3000, 2)")
    call fmm_create(plan, fmm_kernel(type=fmm_laplace), x, options=fmm_options(theta=2), &
                    status=status)
    call check_refused("theta is 2")
    call fmm_create(plan, fmm_kernel(type=fmm_laplace), x, status=status)
    call check(status == fmm_success, "a good plan")
    call fmm_evaluate(plan, q(1, 2:), u, status=status)
    call check_refused("charges has the shape (2999), but must have (3000)")
    call fmm_evaluate(plan, q(1, :), gradient=transposed, status=status)
    call check_refused("gradient has the shape (3000, 2), but must have (2, 3000)")
    call fmm_evaluate(plan, q(1, :), pressure=u, status=status)
    call check_refused("Laplace has no pressure")
    call fmm_destroy(plan)
    call fmm_evaluate(plan, q(1, :), u, status=status)
    call check_refused("plan is null")
  end subroutine

end program
