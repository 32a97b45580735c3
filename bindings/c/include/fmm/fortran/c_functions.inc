! The functions of fmm.h.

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
    integer(c_int) function c_exclude(plan, count, pairs, scale) bind(c, name="fmm_exclude")
      import
      type(c_ptr), value :: plan, scale
      integer(c_size_t), value :: count
      integer(c_int32_t), intent(in) :: pairs(*)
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
    integer(c_int) function c_pairs_within(pattern, dim, points, count, distances, options) &
        bind(c, name="fmm_pairs_within")
      import
      type(c_pattern), intent(inout) :: pattern
      integer(c_int), value :: dim
      type(c_points), intent(in) :: points
      integer(c_size_t), value :: count
      type(c_ptr), value :: distances
      type(fmm_options), intent(in) :: options
    end function
    subroutine c_free_pattern(pattern) bind(c, name="fmm_free_pattern")
      import
      type(c_pattern), intent(inout) :: pattern
    end subroutine
    pure type(c_ptr) function c_error_message() bind(c, name="fmm_error_message")
      import
    end function
    integer(c_int) function c_refuse(message) bind(c, name="fmm_refuse")
      import
      character(kind=c_char), intent(in) :: message(*)
    end function
    pure integer(c_size_t) function c_strlen(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface
