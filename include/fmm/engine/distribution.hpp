// How the points of a sum are spread over processes.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fmm/core/point_input.hpp"
#include "fmm/periodic/twins.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// These defaults serve a single process, and mpi/ranks.hpp has those of many.
template <class Real, int Dim>
class Distribution : public Collective {
 public:
  virtual bool is_one_process() const { return true; }
  /// Refuses a kernel that differs between the processes.
  virtual void agree_on_kernel(const Plan<Real, Dim>& /*plan*/) const {}
  /// The points that this process works on, given those that it was handed.
  virtual PointInput<float> take_over(const PointInput<float>& handed) { return handed; }
  virtual PointInput<double> take_over(const PointInput<double>& handed) { return handed; }
  /// The sources of the other processes, with the images of all at these `shifts`.
  virtual std::shared_ptr<ForeignSources<Real, Dim>> ghosts(
      const std::vector<Point3>& /*shifts*/) const {
    return nullptr;
  }
  /// `join_twins` over the points of all processes, if there are others. Returns whether there are.
  virtual bool join_twins_of_all(std::span<MovedPoint> /*own*/) const { return false; }
};

}  // namespace fmm::inline FMM_ABI::detail
