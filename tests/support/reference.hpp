// Direct sums of a subject's closed formula in long double, computed for a target when first asked.
#pragma once

#include <map>
#include <vector>

#include "support/subject.hpp"

namespace support {

class Reference {
 public:
  /// A float subject gets the points and strengths rounded to float.
  Reference(const Subject& subject, Points points, Request request, Strengths strengths,
            double unit);

  struct Sum {
    Exact value;
    long double absolute = 0;  ///< Σ |term|
    long double squares = 0;   ///< Σ |term|²
  };

  /// One sum for each of the `rows` rows of the outputs, end to end.
  const std::vector<Sum>& sums(Eigen::Index target, std::size_t rows);

  /// Σ |G||q| for each row, with the absolute value of each entry of G and q.
  const std::vector<long double>& bounds(Eigen::Index target, std::size_t rows);

  bool overflows_float() const;
  bool falls_off_as_a_power() const;
  bool is_singular() const { return subject_.singular; }

  /// The share of Σ |G||q| that the promise leaves to rounding.
  double rounding() const { return subject_.is_float ? 1e-6 : 1e-15; }

  const Points& points() const { return points_; }
  const Strengths& strengths() const { return strengths_; }

 private:
  std::vector<Sum> add_up(Eigen::Index target, std::size_t rows, const Strengths& strengths) const;

  const Subject& subject_;
  Points points_;
  Output output_;
  bool gradient_alone_;
  Strengths strengths_;
  std::vector<Eigen::Index> active_;  // the sources that have a strength
  double unit_;
  Formula formula_;
  std::map<Eigen::Index, std::vector<Sum>> sums_;
  std::map<Eigen::Index, std::vector<long double>> bounds_;
};

}  // namespace support
