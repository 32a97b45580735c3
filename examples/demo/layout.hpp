// Where a table keeps x, y, z and q: its separator, its header and its columns.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>

#include "text.hpp"

namespace demo {

struct Layout {
  char separator = ' ';                            ///< a space stands for any run of white space
  std::array<std::size_t, 4> columns{0, 1, 2, 3};  ///< of x, y, z and q
  std::size_t width = 4;                           ///< columns in all
};

/// The text before any " # comment" outside quotes.
std::string_view without_comment(std::string_view text);

/// The cells of a row, trimmed and out of their quotes, without a closing " # comment".
Fields split_cells(std::string_view text, char separator);

/// The number of cells up to the last that is not empty.
std::size_t filled_width(const Fields& cells);

/// Whether the line names all of x, y, z and q.
bool is_header(const Line& line);

/// From the lines above the data and the first row of it. Throws InputError.
Layout find_layout(std::span<const Line> preamble, const Line& first_row);

}  // namespace demo
