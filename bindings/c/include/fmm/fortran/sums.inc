! Evaluates a plan.

  ! For a real kernel and real strengths. Each output that is present is overwritten.
  recursive subroutine fmm_evaluate(plan, charges, value, gradient, hessian, pressure, stress, &
                                    traction, dipoles, stresslets, rotlets, source_normals, &
                                    target_normals, right_hand_sides, report, status, virial)
    logical, parameter :: is_complex = .false.
    type(fmm_plan), intent(in) :: plan
    real(c_double), intent(in), target, optional, dimension(..) :: &
      charges, dipoles, stresslets, rotlets
    real(c_double), intent(inout), target, optional, dimension(..) :: &
      value, gradient, hessian, pressure, stress, traction, virial
    real(c_double), intent(in), target, optional, dimension(:, :) :: source_normals, target_normals
    integer, intent(in), optional :: right_hand_sides
    type(fmm_report), intent(out), optional :: report
    integer, intent(out), optional :: status
    type(sum_arrays), target :: arrays

    if (present(virial)) call view(virial, arrays%virial)
    include "fortran/evaluate_body.inc"
    if (present(virial)) call copy_back(arrays%virial, virial)
  end subroutine

  ! The same with complex strengths and outputs, for any kernel.
  recursive subroutine fmm_evaluate_complex(plan, charges, value, gradient, hessian, pressure, &
                                            stress, traction, curl, dipoles, stresslets, rotlets, &
                                            source_normals, target_normals, right_hand_sides, &
                                            report, status)
    logical, parameter :: is_complex = .true.
    type(fmm_plan), intent(in) :: plan
    complex(c_double_complex), intent(in), target, optional, dimension(..) :: &
      charges, dipoles, stresslets, rotlets
    complex(c_double_complex), intent(inout), target, optional, dimension(..) :: &
      value, gradient, hessian, pressure, stress, traction, curl
    real(c_double), intent(in), target, optional, dimension(:, :) :: source_normals, target_normals
    integer, intent(in), optional :: right_hand_sides
    type(fmm_report), intent(out), optional :: report
    integer, intent(out), optional :: status
    type(sum_arrays), target :: arrays

    if (present(curl)) call view(curl, arrays%curl)
    include "fortran/evaluate_body.inc"
    if (present(curl)) call copy_back(arrays%curl, curl)
  end subroutine

  recursive subroutine evaluate(plan, is_complex, arrays, right_hand_sides, report, status)
    type(fmm_plan), intent(in) :: plan
    logical, intent(in) :: is_complex
    type(sum_arrays), intent(inout), target :: arrays
    integer, intent(in), optional :: right_hand_sides
    type(fmm_report), intent(out), optional :: report
    integer, intent(out), optional :: status
    type(c_shape) :: sizes
    type(c_strengths) :: given
    type(c_outputs) :: wanted
    type(fmm_report) :: done
    integer :: k, code

    call get_shape(plan, sizes, code)
    k = 1
    if (present(right_hand_sides)) k = right_hand_sides
    if (k < 1 .or. k > huge(1_c_int)) then
      call refuse("right_hand_sides must be at least 1, and below 2**31", code)
    end if
    if (sizes%is_complex /= 0 .and. .not. is_complex) then
      call refuse("this kernel is complex: call fmm_evaluate_complex", code)
    end if

    associate (dim => int(sizes%dim), n => sizes%source_count, m => sizes%target_count, &
               charge_size => int(sizes%charge_size), value_size => int(sizes%value_size))
      given%size = c_sizeof(given)
      given%right_hand_sides = int(k, c_int)
      given%is_complex = merge(1_c_int, 0_c_int, is_complex)
      given%charges = checked_address(arrays%charges, "charges", [charge_size, k], n, code)
      given%dipoles = checked_address(arrays%dipoles, "dipoles", [dim, k], n, code)
      given%stresslets = checked_address(arrays%stresslets, "stresslets", [dim, k], n, code)
      given%rotlets = checked_address(arrays%rotlets, "rotlets", [2 * dim - 3, k], n, code)
      given%normals = checked_address(arrays%source_normals, "source_normals", [dim], n, code)
      wanted%size = c_sizeof(wanted)
      wanted%value = checked_address(arrays%value, "value", [value_size, k], m, code)
      wanted%gradient = checked_address(arrays%gradient, "gradient", [value_size, dim, k], m, code)
      wanted%hessian = checked_address(arrays%hessian, "hessian", [dim, dim, k], m, code)
      wanted%pressure = checked_address(arrays%pressure, "pressure", [k], m, code)
      wanted%stress = checked_address(arrays%stress, "stress", [dim, dim, k], m, code)
      wanted%traction = checked_address(arrays%traction, "traction", [dim, k], m, code)
      wanted%curl = checked_address(arrays%curl, "curl", [dim, k], m, code)
      wanted%virial = checked_address(arrays%virial, "virial", [dim, dim], int(k, c_size_t), code)
      wanted%normals = checked_address(arrays%target_normals, "target_normals", [dim], m, code)
    end associate
    done%size = c_sizeof(done)
    if (code == fmm_success) code = c_evaluate(plan%handle, given, wanted, done)
    if (present(report)) report = done
    call finish(code, status)
  end subroutine
