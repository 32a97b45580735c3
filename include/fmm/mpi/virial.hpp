// What api/virial.hpp needs of an engine on ranks.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <optional>
#include <utility>

#include "fmm/api/virial.hpp"
#include "fmm/mpi/estimate_error.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Kernel, int Dim, class Input, class Arithmetic>
const auto& plan_of(const RankEngine<Kernel, Dim, Input, Arithmetic>& engine) {
  return engine.rank_plan().plan;
}

/// Those that this rank handed over.
template <class Kernel, int Dim, class Input, class Arithmetic>
Eigen::Matrix3Xd sources_of(const RankEngine<Kernel, Dim, Input, Arithmetic>& engine) {
  const auto& own = engine.rank_plan();
  return handed_points(*engine.communicator(), own.ranks.sources(), own.plan.sources.points,
                       own.plan.settings.length_exponent);
}

template <class Other, class Kernel, int Dim, class Input, class Arithmetic>
auto engine_like(const RankEngine<Kernel, Dim, Input, Arithmetic>& engine, const Options& options) {
  Eigen::Matrix3Xd points;
  engine.together([&](const Collective&) { points = sources_of(engine); });
  const auto hand_over = [&](const RankPoints<double>::Use& use) {
    use({view_of_memory(std::as_const(points)), std::nullopt});
  };
  return std::make_unique<RankEngine<Other, Dim, double>>(
      Other{}, options, RankPoints<double>{engine.communicator(), hand_over});
}

}  // namespace fmm::inline FMM_ABI::detail
