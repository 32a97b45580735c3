! What the tests in Fortran share. They have an integer `status`.

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what

    if (holds) return
    print *, "failed: ", what, "; last message: ", fmm_error_message()
    error stop
  end subroutine

  subroutine check_refused(words)
    character(*), intent(in) :: words

    call check(status == fmm_invalid_argument .and. index(fmm_error_message(), words) > 0, words)
  end subroutine
