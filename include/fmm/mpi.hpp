// The evaluator on MPI. Link the CMake target fmm::mpi.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/fmm.hpp"
//
#include <cstddef>
#include <cstdint>
#include <memory>

#include "fmm/mpi/agreement.hpp"
#include "fmm/mpi/engine.hpp"
#include "fmm/mpi/estimate_error.hpp"
#include "fmm/mpi/virial.hpp"

namespace fmm::inline FMM_ABI::mpi {

/// One rank's part of a plan. The pairs are those of the targets that it owns.
struct Stats : fmm::Stats {
  /// The points that this rank works on, which are not those that it handed over.
  std::size_t owned_sources = 0;
  std::size_t owned_targets = 0;
  /// Copies that it keeps of other ranks' points and boxes.
  std::size_t ghost_points = 0;
  std::size_t ghost_boxes = 0;
  /// Bytes that it sent to other ranks in the last evaluation.
  std::uint64_t bytes_sent = 0;
};

/// `fmm::Evaluator` for points spread over the ranks of a communicator. Each rank hands over any
/// share of the points, even none, passes strengths for its own sources, and gets the outputs for
/// its own targets in its own order. The evaluation methods are those in api/sums.hpp.
///
/// Construction, evaluation, `update_points` and destruction are collective, one at a time, with
/// the same kernel and options on all ranks. Only `threads` may differ; unset, it is 1 below
/// MPI_THREAD_FUNNELED. If any rank meets an error, all throw it. MPI is called only from the
/// calling thread. The evaluator works on a duplicate of `comm`, never initialises MPI, and may be
/// destroyed after MPI_Finalize. It can be moved, but not copied.
template <class Kernel, int Dim, class Real = double>
class Evaluator : public detail::Sums<detail::EngineOnRanks<Kernel, Dim, Real>> {
  using Engine = detail::EngineOnRanks<Kernel, Dim, Real>;
  using Points = detail::EigenPoints<Real, Dim>;

 public:
  /// The targets are the sources, Dim × N on this rank.
  template <detail::PointsOrElements Sources>
  Evaluator(MPI_Comm comm, const Kernel& kernel, const Sources& local_sources,
            const Options& options = detail::default_options<Real>)
      : Evaluator(kernel, options,
                  handed(std::make_shared<detail::Communicator>(comm), local_sources)) {}

  /// With separate targets, Dim × M on this rank.
  template <detail::PointsOrElements Sources, class Targets>
  Evaluator(MPI_Comm comm, const Kernel& kernel, const Sources& local_sources,
            const Eigen::DenseBase<Targets>& local_targets,
            const Options& options = detail::default_options<Real>)
      : Evaluator(
            kernel, options,
            handed(std::make_shared<detail::Communicator>(comm), local_sources, local_targets)) {}

  /// For a kernel without parameters.
  template <detail::PointsOrElements Sources>
  Evaluator(MPI_Comm comm, const Sources& local_sources,
            const Options& options = detail::default_options<Real>)
      : Evaluator(comm, Kernel{}, local_sources, options) {}

  /// For a kernel without parameters, with separate targets.
  template <detail::PointsOrElements Sources, class Targets>
  Evaluator(MPI_Comm comm, const Sources& local_sources,
            const Eigen::DenseBase<Targets>& local_targets,
            const Options& options = detail::default_options<Real>)
      : Evaluator(comm, Kernel{}, local_sources, local_targets, options) {}

  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;
  Evaluator(Evaluator&&) noexcept = default;
  Evaluator& operator=(Evaluator&&) noexcept = default;
  ~Evaluator() = default;

  /// Partitions and plans anew, for sources that are also the targets. If it throws, the old plan
  /// stands.
  template <detail::PointsOrElements Sources>
  void update_points(const Sources& local_sources) {
    update_points(local_sources, this->engine().options().lattice);
  }

  /// The same with separate targets.
  template <detail::PointsOrElements Sources, class Targets>
  void update_points(const Sources& local_sources, const Eigen::DenseBase<Targets>& local_targets) {
    update_points(local_sources, local_targets, this->engine().options().lattice);
  }

  /// These two change the lattice as well, from now on. An empty one is free space.
  template <detail::PointsOrElements Sources>
  void update_points(const Sources& local_sources, const Lattice& lattice) {
    this->engine().update(handed(communicator(), local_sources), lattice);
  }

  template <detail::PointsOrElements Sources, class Targets>
  void update_points(const Sources& local_sources, const Eigen::DenseBase<Targets>& local_targets,
                     const Lattice& lattice) {
    this->engine().update(handed(communicator(), local_sources, local_targets), lattice);
  }

  /// These two change the kernel as well, such as the widths of a `VariableWidth`.
  template <detail::PointsOrElements Sources>
  void update_points(const Kernel& kernel, const Sources& local_sources) {
    this->update_kernel(kernel, [&] { update_points(local_sources); });
  }

  template <detail::PointsOrElements Sources, class Targets>
  void update_points(const Kernel& kernel, const Sources& local_sources,
                     const Eigen::DenseBase<Targets>& local_targets) {
    this->update_kernel(kernel, [&] { update_points(local_sources, local_targets); });
  }

  /// This rank's part of the plan. Not collective.
  [[nodiscard]] Stats stats() const {
    return this->engine().visit([](const auto& engine) {
      const auto& own = engine.rank_plan();
      return Stats{detail::in_standard_mode([&] { return engine.stats(); }),
                   own.ranks.sources().owned(),
                   own.ranks.targets().owned(),
                   own.plan.foreign->points(),
                   own.plan.foreign->series.size() - 1,
                   engine.bytes_sent()};
    });
  }

  /// As `fmm::Evaluator::estimate_error`, with `samples` targets over all ranks. It is collective,
  /// and all ranks get the same number.
  template <class Strengths, class Result>
  [[nodiscard]] double estimate_error(const Strengths& strengths, const Result& result,
                                      Eigen::Index samples = 200) const {
    double error = 0;
    communicator()->together([&] {
      error = this->engine().visit([&](const auto& engine) {
        return detail::error_on_ranks(engine, strengths, result, samples);
      });
    });
    return error;
  }

 private:
  using SharedCommunicator = std::shared_ptr<const detail::Communicator>;

  Evaluator(const Kernel& kernel, const Options& options, const detail::RankPoints<Real>& points)
      : detail::Sums<Engine>(
            std::make_unique<Engine>(kernel, detail::options_of_rank(options), points)) {}

  SharedCommunicator communicator() const {
    return this->engine().visit([](const auto& engine) { return engine.communicator(); });
  }

  // `targets` is one matrix, or none.
  template <class Sources, class... Targets>
  static detail::RankPoints<Real> handed(SharedCommunicator comm, const Sources& sources,
                                         const Targets&... targets) {
    return {std::move(comm), [&](const auto& use) {
              if constexpr (detail::SetOfElements<Sources>) {
                detail::fail("Triangles and Segments cannot be spread over ranks");
              } else {
                use({Points(sources, "sources").view(), {Points(targets, "targets").view()...}});
              }
            }};
  }
};

}  // namespace fmm::inline FMM_ABI::mpi

#include "fmm/core/restore_macros.hpp"
