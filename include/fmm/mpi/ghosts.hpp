// The parts of other ranks' source pyramids that this rank's targets need, as foreign sources.
//
// The forest starts as the other ranks' roots, and on a lattice the near images of all roots. Where
// a coupling asks to open a box, its owner sends what is inside. All members but `fresh` are
// collective.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "fmm/core/cell.hpp"
#include "fmm/mpi/ghost_mail.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Dim>
class Ghosts final : public ForeignSources<Real, Dim> {
  using Forest = ForeignSources<Real, Dim>;
  using Forest::boxes;
  using Forest::coordinates;
  using Forest::rows;
  using Forest::series;
  static constexpr std::size_t block = block_size<Real>;

 public:
  /// `shifts` are those of the near images. Evaluations add what they send to `bytes_sent`.
  Ghosts(const Communicator& comm, std::vector<Point3> shifts, std::uint64_t& bytes_sent)
      : comm_(comm), shifts_(std::move(shifts)), bytes_sent_(bytes_sent) {}

  std::shared_ptr<Forest> fresh() const override {
    return std::make_shared<Ghosts>(comm_, shifts_, bytes_sent_);
  }

  void plant(const Plan<Real, Dim>& plan, std::span<const double> own_reach) override {
    std::array<double, 1> deepest{1.0 * plan.sources.depth};
    comm_.reduce(deepest, MPI_MAX);
    this->depth = static_cast<int>(deepest[0]);
    this->reach = {0};
    const auto roots = comm_.transpose(std::vector(comm_.size(), parcel_of(1, plan, own_reach)));
    for (int rank = 0; rank < comm_.size(); ++rank) {
      if (roots[rank].box.blocks.size() == 0 || plan.targets().points.size == 0) continue;
      for (std::size_t image = rank == comm_.rank() ? 1 : 0; image <= shifts_.size(); ++image) {
        this->roots.push_back(static_cast<Index>(boxes.size()));
        adopt(rank, image == 0 ? Point3{} : shifts_[image - 1], roots[rank]);
      }
    }
  }

  bool open_unresolved(const Plan<Real, Dim>& plan, std::span<const double> own_reach) override {
    std::array<std::int64_t, 1> any{rows[unresolved].entries() > 0 ? 1 : 0};
    comm_.reduce(any, MPI_MAX);
    if (any[0] == 0) return false;

    std::vector<char> is_wanted(boxes.size(), 0);
    for (const Coupling& pair : rows[unresolved].all()) is_wanted[pair.source] = 1;
    ByRank<Index> wanted(comm_.size()), numbers(comm_.size());
    for (Index box = 1; box < is_wanted.size(); ++box) {
      if (is_wanted[box] == 0) continue;
      wanted[origins_[box].rank].push_back(box);
      numbers[origins_[box].rank].push_back(origins_[box].number);
    }
    const Insides insides = trade_insides(trade(comm_, numbers), plan, own_reach);
    for (int rank = 0; rank < comm_.size(); ++rank) {
      const Parcel* parcel = insides.parcels[rank].data();
      auto next_block = static_cast<Index>(this->points() / block);
      coordinates.insert(coordinates.end(), insides.points[rank].begin(),
                         insides.points[rank].end());
      this->squared_widths.insert(this->squared_widths.end(), insides.widths[rank].begin(),
                                  insides.widths[rank].end());
      for (const Index box : wanted[rank]) {
        if (origins_[box].is_leaf) {
          next_block = place_leaf(box, next_block);
        } else {
          unpack_children(rank, box, levels_per_fetch, parcel);
        }
      }
    }
    return true;
  }

  void ask_originals(Plan<Real, Dim>& plan) override {
    std::vector<Need::Strengths> strengths(boxes.size(), Need::none);
    for (const CouplingKind kind : {coincident, strong, particle_to_local}) {
      if (kind == coincident && plan.kernel->facts.singular) continue;
      for (const Coupling& pair : rows[kind].all()) {
        strengths[pair.source] = boxes[pair.source].is_leaf() ? Need::each : Need::total;
      }
    }
    mail_.imports.assign(comm_.size(), {});
    ByRank<Need> requests(comm_.size());
    for (Index box = 1; box < boxes.size(); ++box) {
      if (strengths[box] == Need::none && series[box].orders[0] == 0) continue;
      const Origin& origin = origins_[box];
      mail_.imports[origin.rank].push_back({box, strengths[box], series[box]});
      requests[origin.rank].push_back({origin.number, strengths[box], series[box]});
      if (strengths[box] == Need::total) make_room_for_total(boxes[box]);
    }
    mail_.exports = trade(comm_, requests);
    for (const auto& needs : mail_.exports) {
      for (const Need& need : needs) plan.source_series[need.box].serve(need.series);
    }
    origins_ = std::vector<Origin>();
  }

  void follow_originals(Plan<Real, Dim>& plan) override {
    ByRank<double> scales(comm_.size());
    for (int rank = 0; rank < comm_.size(); ++rank) {
      for (const Need& need : mail_.exports[rank])
        scales[rank].push_back(plan.source_series[need.box].scale);
    }
    scales = trade(comm_, scales);
    for (int rank = 0; rank < comm_.size(); ++rank) {
      for (std::size_t i = 0; i < scales[rank].size(); ++i)
        series[mail_.imports[rank][i].box].scale = scales[rank][i];
    }

    // All ranks must choose alike whether multipoles travel in float.
    std::array<double, max_derivatives + 2> highest{};
    std::copy(plan.highest_orders.begin(), plan.highest_orders.end(), highest.begin());
    highest.back() = plan.fits_float ? 0 : 1;
    comm_.reduce(highest, MPI_MAX);
    for (int k = 0; k <= max_derivatives; ++k)
      plan.highest_orders[k] = static_cast<std::uint8_t>(highest[k]);
    plan.fits_float = highest.back() == 0;
  }

  void fetch_strengths(const Plan<Real, Dim>& plan, const Real* own, std::size_t reals,
                       Buffer<Real>& strengths,
                       typename Forest::Meanwhile meanwhile) const override {
    bytes_sent_ += mail_.trade_strengths(comm_, plan.sources.boxes, own, boxes,
                                         strengths.reset(this->points() * reals), reals, meanwhile);
  }

  void fetch_multipoles(const Plan<Real, Dim>& plan, const BoxOrders& orders, int count,
                        const Multipoles<Dim>& own, Multipoles<Dim>& copies) const override {
    bytes_sent_ +=
        mail_.trade_multipoles(comm_, *plan.expansions, orders, count, own.all, copies.all);
  }

  std::size_t bytes() const override { return Forest::bytes() + mail_.bytes(); }

 private:
  static constexpr int levels_per_fetch = 3;

  struct Parcel {
    Box<Dim> box;
    double reach;
    Index number;  // on its owner
    bool is_leaf;
  };

  struct Origin {
    int rank = 0;
    Index number = 0;
    bool is_leaf = false;
    Point3 shift{};
  };

  // What lies inside some boxes.
  struct Insides {
    ByRank<Parcel> parcels;
    ByRank<Real> points, widths;
  };

  Parcel parcel_of(Index number, const Plan<Real, Dim>& plan, std::span<const double> reach) const {
    const Box<Dim>& box = plan.sources.boxes[number];
    Parcel parcel{box, reach.empty() ? 0 : reach[number], number, box.is_leaf()};
    parcel.box.level += this->depth - plan.sources.depth;
    parcel.box.child = Box<Dim>::absent;
    return parcel;
  }

  void adopt(int rank, Point3 shift, const Parcel& parcel) {
    boxes.push_back(parcel.box);
    for (int axis = 0; axis < Dim; ++axis) boxes.back().centre[axis] += shift[axis];
    origins_.push_back({rank, parcel.number, parcel.is_leaf, shift});
    this->reach.push_back(parcel.reach);
  }

  // Sends each rank the insides of the boxes that it has `asked` for.
  Insides trade_insides(const ByRank<Index>& asked, const Plan<Real, Dim>& plan,
                        std::span<const double> reach) const {
    const bool has_widths = plan.sources.width_role != WidthRole::none;
    Insides insides{ByRank<Parcel>(comm_.size()), ByRank<Real>(comm_.size()),
                    ByRank<Real>(comm_.size())};
    for (int rank = 0; rank < comm_.size(); ++rank) {
      for (const Index number : asked[rank]) {
        const Box<Dim>& box = plan.sources.boxes[number];
        const auto append = [&](const Buffer<Real>& all, std::size_t each, std::vector<Real>& to) {
          to.insert(to.end(), all.data() + box.blocks.begin * block * each,
                    all.data() + box.blocks.end * block * each);
        };
        pack_children(number, levels_per_fetch, plan, reach, insides.parcels[rank]);
        if (box.is_leaf()) append(plan.sources.points.coordinates, Dim, insides.points[rank]);
        if (box.is_leaf() && has_widths)
          append(plan.sources.points.squared_widths, 1, insides.widths[rank]);
      }
    }
    insides.parcels = trade(comm_, insides.parcels);
    insides.points = trade(comm_, insides.points);
    if (has_widths) insides.widths = trade(comm_, insides.widths);
    return insides;
  }

  void pack_children(Index number, int levels, const Plan<Real, Dim>& plan,
                     std::span<const double> reach, std::vector<Parcel>& parcels) const {
    const Index child = plan.sources.boxes[number].child;
    if (levels == 0 || child == 0) return;
    for (const Index i : {child, child + 1}) parcels.push_back(parcel_of(i, plan, reach));
    for (const Index i : {child, child + 1}) pack_children(i, levels - 1, plan, reach, parcels);
  }

  void unpack_children(int rank, Index box, int levels, const Parcel*& parcel) {
    if (levels == 0 || origins_[box].is_leaf) return;
    const auto child = static_cast<Index>(boxes.size());
    boxes[box].child = child;
    adopt(rank, origins_[box].shift, *parcel++);
    adopt(rank, origins_[box].shift, *parcel++);
    for (const Index i : {child, child + 1}) unpack_children(rank, i, levels - 1, parcel);
  }

  // Gives a leaf the points that have arrived from block `first` on, and returns their end.
  Index place_leaf(Index box, Index first) {
    boxes[box].child = 0;
    boxes[box].blocks = {first, first + boxes[box].blocks.size()};
    for (std::size_t k = first * block * Dim; k < boxes[box].blocks.end * block * Dim; ++k) {
      coordinates[k] += static_cast<Real>(origins_[box].shift[k / block % Dim]);
    }
    return boxes[box].blocks.end;
  }

  void make_room_for_total(Box<Dim>& box) {
    const auto first = static_cast<Index>(this->points() / block);
    box.blocks = {first, first + 1};
    coordinates.resize(coordinates.size() + block * Dim, static_cast<Real>(0));
  }

  const Communicator& comm_;
  std::vector<Point3> shifts_;
  std::uint64_t& bytes_sent_;
  std::vector<Origin> origins_{Origin{}};  // by box, while the plan is made
  mutable GhostMail<Real, Dim> mail_;      // collective calls cannot run side by side
};

}  // namespace fmm::inline FMM_ABI::detail
