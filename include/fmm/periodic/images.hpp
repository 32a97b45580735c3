// The near images of a process's own sources, as foreign sources.
//
// A box has the multipoles of its original, and points of its own only if they are summed.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "fmm/core/cell.hpp"
#include "fmm/passes/expansion_store.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Whether some target box under `index` may find `source` too close, and have it opened.
template <class Real, int Dim>
bool may_open(const Pyramid<Real, Dim>& targets, Index index, const Box<Dim>& source,
              double theta) {
  const Box<Dim>& target = targets.boxes[index];
  if (well_separated(target, source, theta)) return false;
  if (target.is_leaf() || target.radius < source.radius) return true;
  return may_open(targets, target.child, source, theta) ||
         may_open(targets, target.child + 1, source, theta);
}

template <int Dim>
class Images final : public ForeignSources<double, Dim> {
  using Forest = ForeignSources<double, Dim>;
  using Forest::boxes;
  using Forest::rows;
  static constexpr std::size_t block = block_size<double>;

 public:
  /// `shifts` are in the plan's units.
  explicit Images(std::vector<Point3> shifts) : shifts_(std::move(shifts)) {}

  std::shared_ptr<Forest> fresh() const override { return std::make_shared<Images>(shifts_); }

  FMM_COMPACT void plant(const Plan<double, Dim>& plan,
                         std::span<const double> own_reach) override {
    this->depth = plan.sources.depth;
    for (Index image = 0; image < shifts_.size(); ++image) {
      this->roots.push_back(static_cast<Index>(boxes.size()));
      adopt(plan.sources, {1, image});
    }
    // The judge opens some separated pairs too. A guess at those spares most further rounds.
    theta_ = 0.73 * plan.settings.theta;
    open_likely(plan, own_reach);
  }

  FMM_COMPACT bool open_unresolved(const Plan<double, Dim>& plan,
                                   std::span<const double> own_reach) override {
    if (rows[unresolved].entries() == 0) {
      std::vector<char> is_summed(boxes.size());
      for (const CouplingKind kind : {strong, particle_to_local, coincident}) {
        for (const Coupling& pair : rows[kind].all()) is_summed[pair.source] = 1;
      }
      copy_points(plan.sources, [&](Index box) { return is_summed[box] != 0; });
      return false;
    }
    for (const Coupling& pair : rows[unresolved].all()) {
      if (boxes[pair.source].child == Box<Dim>::absent) open(pair.source, plan.sources);
    }
    theta_ *= 0.8;
    open_likely(plan, own_reach);
    return true;
  }

  void ask_originals(Plan<double, Dim>& plan) override {
    for (std::size_t box = 1; box < boxes.size(); ++box) {
      plan.source_series[origins_[box].box].serve(this->series[box]);
    }
  }

  void follow_originals(Plan<double, Dim>& plan) override {
    for (std::size_t box = 1; box < boxes.size(); ++box)
      this->series[box] = plan.source_series[origins_[box].box];
  }

  void fetch_strengths(const Plan<double, Dim>& /*plan*/, const double* own, std::size_t reals,
                       Buffer<double>& strengths,
                       typename Forest::Meanwhile meanwhile) const override {
    meanwhile([] {});
    double* to = strengths.reset(this->points() * reals);
    for (const BlockRange blocks : copied_) {
      to = std::copy(own + blocks.begin * block * reals, own + blocks.end * block * reals, to);
    }
  }

  FMM_COMPACT void fetch_multipoles(const Plan<double, Dim>& plan, const BoxOrders& orders,
                                    int count, const Multipoles<Dim>& own,
                                    Multipoles<Dim>& copies) const override {
    // In float, hundreds of images would all round one multipole alike.
    copies.trunk.hold_subtree(1, own.all[1].in_float ? boxes.size() : 0);
    copies.trunk.describe(
        Side<double, Dim>{this->view(), this->series, orders, plan.expansions.get()});
    for (std::size_t box = 1; box < boxes.size(); ++box) {
      const Index original = origins_[box].box;
      copies.all.attach(box, own.all[original].data, count);
      if (box < copies.trunk.places() && original < own.trunk.places()) {
        copies.trunk.attach(box, own.trunk[original].data, count);
      }
    }
  }

  std::size_t bytes() const override {
    return Forest::bytes() + bytes_of(origins_) + bytes_of(copied_);
  }

 private:
  struct Origin {
    Index box, image;
  };

  void adopt(const Pyramid<double, Dim>& sources, Origin origin) {
    Box<Dim>& box = boxes.emplace_back(sources.boxes[origin.box]);
    for (int axis = 0; axis < Dim; ++axis) box.centre[axis] += shifts_[origin.image][axis];
    box.child = Box<Dim>::absent;
    origins_.push_back(origin);
  }

  // Gives a box its children, or makes it a leaf.
  void open(Index box, const Pyramid<double, Dim>& sources) {
    const Box<Dim>& original = sources.boxes[origins_[box].box];
    boxes[box].child = original.is_leaf() ? 0 : static_cast<Index>(boxes.size());
    for (Index child = 0; child < 2 && !original.is_leaf(); ++child) {
      adopt(sources, {original.child + child, origins_[box].image});
    }
  }

  // Opens those of the new boxes that are too close to some target.
  FMM_COMPACT void open_likely(const Plan<double, Dim>& plan, std::span<const double> own_reach) {
    for (; examined_ < boxes.size(); ++examined_) {
      const Box<Dim>& box = boxes[examined_];
      if (box.radius > 0 && may_open(plan.targets(), 1, box, theta_)) open(examined_, plan.sources);
    }
    copy_points(plan.sources, [&](Index box) { return boxes[box].is_leaf(); });
    for (std::size_t box = this->reach.size(); box < boxes.size() && !own_reach.empty(); ++box) {
      this->reach.push_back(own_reach[origins_[box].box]);
    }
  }

  // Gives points to the boxes for which wants_points(box) holds, and to no others.
  void copy_points(const Pyramid<double, Dim>& sources, FunctionRef<bool(Index)> wants_points) {
    copied_.clear();
    std::size_t blocks = 0;
    for (Index box = 1; box < boxes.size(); ++box) {
      if (wants_points(box))
        blocks += copied_.emplace_back(sources.boxes[origins_[box].box].blocks).size();
    }
    if (blocks > max_points / block) {
      fail<std::length_error>("the near images of the lattice have more points than fit");
    }
    const bool has_widths = sources.width_role != WidthRole::none;
    this->coordinates = LargeVector<double>();
    this->coordinates.resize(blocks * block * Dim);
    this->squared_widths.resize(has_widths ? blocks * block : 0);
    double* to = this->coordinates.data();
    for (Index box = 1, next = 0, copy = 0; box < boxes.size(); ++box) {
      if (!wants_points(box)) continue;
      const BlockRange original = copied_[copy++];
      if (has_widths) {
        std::copy_n(&sources.points.squared_widths[original.begin * block], original.size() * block,
                    &this->squared_widths[next * block]);
      }
      boxes[box].blocks = {next, next + original.size()};
      next += original.size();
      const double* from = &sources.points.coordinates[original.begin * block * Dim];
      for (std::size_t row = 0; row < original.size() * std::size_t{Dim}; ++row) {
        const double shift = shifts_[origins_[box].image][row % Dim];
        for (std::size_t k = 0; k < block; ++k) *to++ = *from++ + shift;
      }
    }
  }

  std::vector<Point3> shifts_;
  std::vector<Origin> origins_{Origin{}};  // by box
  std::vector<BlockRange> copied_;         // the original points, in the order of their copies
  Index examined_ = 1;                     // the boxes before this have met `may_open`
  double theta_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
