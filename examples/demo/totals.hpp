// The rows in which a spreadsheet adds up its columns. They look like one more charge.
#pragma once

#include <array>
#include <cstddef>

#include "charges.hpp"
#include "layout.hpp"
#include "text.hpp"

namespace demo {

/// Sees the rows of a table in order.
class Totals {
 public:
  /// Whether the row is labelled as a total, and holds the sums of all rows above or of those since
  /// the last total. Throws InputError if it is labelled as a statistic, but holds no such sums.
  bool is_total(const Fields& cells, const Layout& layout, const Line& line);

  void add(const std::array<double, 4>& values);

 private:
  struct Sums {
    std::array<double, 4> values{};
    std::size_t rows = 0;

    bool match(const Fields& cells, const Layout& layout) const;
  };

  Sums all_;
  Sums group_;
};

/// Throws InputError if the last row holds the sums of three or more others, under no known label.
void refuse_unlabelled_total(const Charges& charges);

}  // namespace demo
