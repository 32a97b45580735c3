! The rest of `copy_back`, which gives an output with gaps what C has written to its copy.
    type(c_array), intent(in), target :: viewed

    if (.not. allocated(viewed%copy)) return
    call c_f_pointer(viewed%address, numbers, [product(viewed%extents)])
    select rank (array)
    rank (1)
      array = numbers
    rank (2)
      array = reshape(numbers, viewed%extents(1:2))
    rank (3)
      array = reshape(numbers, viewed%extents(1:3))
    rank (4)
      array = reshape(numbers, viewed%extents(1:4))
    end select
