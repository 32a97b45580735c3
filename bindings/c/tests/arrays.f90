! Arrays with gaps, arrays that the module allocates, and state that must not outlive a call.
program array_tests
  use fmm
  implicit none
  integer, parameter :: dp = kind(1d0), n = 40
  real(dp) :: x(2, n), q(2, n), u(2, n), g(2, 2, n)
  type(fmm_plan) :: plan
  integer :: status

  call random_init(repeatable=.true., image_distinct=.false.)
  call random_number(x)
  call random_number(q)
  call fmm_create(plan, fmm_kernel(type=fmm_laplace), x)
  call fmm_evaluate(plan, q, u, g, right_hand_sides=2)
  call test_associate_names()
  call test_complex_associate_names()
  call test_components()
  call fmm_destroy(plan)
  call test_options_are_not_remembered()
  call test_empty_arrays()
  call test_pairs()

contains

  include "check.inc"

  subroutine test_associate_names()
    real(dp) :: wide(6, n), results(9, n), gradients(3, 2, n)

    wide = -1
    wide(1:3:2, :) = x
    wide(4:6:2, :) = q
    results = 0
    gradients = 0
    associate (points => wide(1:3:2, :), charges => wide(4:6:2, :), second => wide(6, :), &
               values => results(1:5:4, :), reversed => results(9, n:1:-1), &
               gradient => gradients(1:3:2, :, :))
      call fmm_update_points(plan, points)
      call fmm_evaluate(plan, charges, values, gradient, right_hand_sides=2)
      call fmm_evaluate(plan, second, reversed)
    end associate
    call check(norm2(results(1:5:4, :) - u) <= 1d-12 * norm2(u), "values with gaps")
    call check(norm2(results(9, n:1:-1) - u(2, :)) <= 1d-12 * norm2(u), "values in reverse")
    call check(norm2(gradients(1:3:2, :, :) - g) <= 1d-12 * norm2(g), "gradients with gaps")
    call check(norm2(results(2:4, :)) + norm2(gradients(2, :, :)) <= 0, "the gaps")
  end subroutine

  subroutine test_complex_associate_names()
    complex(dp) :: z(3, n)

    z = 0
    z(1, :) = cmplx(q(1, :), q(2, :), dp)
    associate (charges => z(1, :), values => z(3, :))
      call fmm_evaluate_complex(plan, charges, values)
    end associate
    call check(all(abs(z(3, :) - cmplx(u(1, :), u(2, :), dp)) <= 1d-12 * norm2(u)), "complex gaps")
  end subroutine

  subroutine test_components()
    type :: particle
      real(dp) :: mass = 0, charge = 0, potential = 0
    end type
    type(particle), target :: particles(n)
    real(dp), pointer :: potentials(:)

    particles%charge = q(1, :)
    potentials => particles%potential
    call fmm_evaluate(plan, particles%charge, potentials)
    call check(norm2(particles%potential - u(1, :)) <= 1d-12 * norm2(u), "components")
    call check(norm2(particles%mass) <= 0, "the other components")
  end subroutine

  subroutine test_options_are_not_remembered()
    call fmm_create(plan, fmm_kernel(type=fmm_laplace), x, options=fmm_options(theta=2), &
                    status=status)
    call check_refused("theta is 2")
    call fmm_create(plan, fmm_kernel(type=fmm_laplace), x, status=status)
    call check(status == fmm_success, "default options")
    call fmm_destroy(plan)
  end subroutine

  subroutine test_empty_arrays()
    call fmm_create(plan, fmm_kernel(type=fmm_laplace), x, x(:, 1:0), x(:, 1:0))
    call fmm_evaluate(plan, q(1, :), u(1, 1:0), status=status)
    call check(status == fmm_success, "no targets and no periods")
    call fmm_destroy(plan)
  end subroutine

  subroutine test_pairs()
    real(dp), parameter :: row(2, 3) = reshape([0, 0, 1, 0, 3, 0], [2, 3])
    integer, allocatable :: pairs(:, :)

    call fmm_pairs_within(pairs, row, [0d0, 2d0, 1d0])
    call check(size(pairs, 2) == 5, "the number of pairs")
    call check(all([pairs] == [1, 1, 1, 2, 2, 2, 3, 2, 3, 3]), "a distance for each source")
    call fmm_pairs_within(pairs, row(:, 1:1), 0.5d0, row(:, 2:3))
    call check(all(shape(pairs) == [2, 0]), "no pairs")
    call fmm_pairs_within(pairs, row, [1d0, 1d0], status=status)
    call check_refused("distance has the shape (2), but must have (3)")
  end subroutine

end program
