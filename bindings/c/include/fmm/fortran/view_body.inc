! The rest of `view`, for real and for complex arrays.
    type(c_array), intent(out), target :: viewed

    viewed%extents = shape(array, c_size_t)
    if (any(viewed%extents == 0)) then
      viewed%address = c_loc(nothing)
    else if (is_contiguous(array)) then
      viewed%address = c_loc(array)
    else
      select rank (array)
      rank (1)
        viewed%copy = transfer([array], [nothing])
      rank (2)
        viewed%copy = transfer([array], [nothing])
      rank (3)
        viewed%copy = transfer([array], [nothing])
      rank (4)
        viewed%copy = transfer([array], [nothing])
      end select
      if (allocated(viewed%copy)) viewed%address = c_loc(viewed%copy)
    end if
