// Checks the caller's pairs, and gives them to an engine.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "fmm/engine/exclusions/exclusions.hpp"
#include "fmm/kernels/operators/bound_kernel.hpp"
#include "fmm/near/single_terms.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Without `scales`, which is null then, nothing is kept of any pair.
template <class Pairs>
std::vector<ListedPair> checked_pairs(const Pairs& pairs, const Eigen::MatrixXd* scales,
                                      const PointCounts& counts) {
  static_assert(std::is_integral_v<typename Pairs::Scalar>, "fmm: pairs must be integers");
  const Eigen::Index count = pairs.size() == 0 ? 0 : pairs.cols();
  if (count > 0 && pairs.rows() != 2) {
    fail("exclude: pairs is ", pairs.rows(), " x ", count, ", but must be 2 x K, one pair a column",
         count == 2 ? " (pass its transpose)" : "");
  }
  if (scales != nullptr &&
      (scales->size() != count || std::min(scales->rows(), scales->cols()) > 1)) {
    fail("exclude: scale is ", scales->rows(), " x ", scales->cols(), ", but must be a vector of ",
         count, " factors, one for each pair");
  }
  std::vector<ListedPair> checked(count);
  for (Eigen::Index k = 0; k < count; ++k) {
    const auto index = [&](Eigen::Index row, std::size_t points, const char* name) {
      const auto given = pairs(row, k);
      if (std::cmp_less(given, 0) || std::cmp_greater_equal(given, points)) {
        fail("exclude: pair ", k, " has the ", name, " index ", given, ", but there are ", points,
             " ", name, "s");
      }
      return static_cast<Index>(given);
    };
    checked[k] = {index(0, counts.targets, "target"), index(1, counts.sources, "source"),
                  scales != nullptr ? (*scales)(k) : 0};
    if (!std::isfinite(checked[k].scale))
      fail("exclude: the scale of pair ", k, " is ", checked[k].scale, ", but must be finite");
  }
  return checked;
}

template <class Engine, class Pairs>
void exclude_pairs(Engine& engine, [[maybe_unused]] const Pairs& pairs,
                   [[maybe_unused]] const Eigen::MatrixXd* scales) {
  using Traits = typename Engine::Traits;
  if constexpr (!Engine::on_one_process) {
    fail("exclude serves one process, and fmm::mpi::Evaluator does not have it");
  } else if constexpr (!is_scalar_kernel<Traits>) {
    fail("exclude serves scalar kernels, and ",
         name_of_kernel<std::remove_cvref_t<decltype(engine.kernel())>>(), " is none");
  } else {
    const PointCounts counts = engine.visit([](const auto& own) {
      if (own.plan().elements) fail("exclude serves points, and not Triangles or Segments");
      return counts_of(own.plan());
    });
    engine.amend(make_exclusions<Traits::dim>(checked_pairs(pairs, scales, counts), counts));
  }
}

}  // namespace fmm::inline FMM_ABI::detail
