// The top of the pyramid: median splits across the ranks, down to one box a rank.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <numeric>
#include <vector>

#include "fmm/core/points.hpp"
#include "fmm/mpi/exchange.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Which rank owns each of the caller's points. It owns them in the order in which they arrive.
struct Route {
  std::vector<Index> order;           ///< the caller's indices, sorted by owner
  std::vector<std::size_t> handed;    ///< by owner
  std::vector<std::size_t> received;  ///< by the rank that handed them over

  std::size_t owned() const {
    return std::accumulate(received.begin(), received.end(), std::size_t{0});
  }
};

/// Finds the owners while the points stay where they are. All boxes of a level split at once.
template <int Dim, class Input>
class Partitioner {
 public:
  Partitioner(const Communicator& comm, MatrixView<const Input> points)
      : comm_(comm), points_(points), order_(points.cols), keys_(points.cols) {
    std::iota(order_.begin(), order_.end(), 0);
    std::array<std::int64_t, 1> total{points.cols};
    comm.reduce(total, MPI_SUM);
    total_ = total[0];
    if (total_ / comm.size() >= max_points) {
      fail("there are ", total_, " points on ", comm.size(), " ranks, but at most ", max_points,
           " fit a rank");
    }
    parts_ = {{0, comm.size(), 0, order_.size()}};
  }

  Route route() && {
    while (std::ssize(parts_) < comm_.size()) split_level();
    Route route{std::move(order_), {}, {}};
    for (const Part& part : parts_) route.handed.push_back(part.end - part.begin);
    route.received = comm_.transpose(route.handed);
    return route;
  }

 private:
  // The ranks from `first` to before `last` share a box. Its points here are order_[begin, end).
  struct Part {
    int first, last;
    std::size_t begin, end;

    int middle() const { return first + (last - first) / 2; }
  };

  // Points of all ranks that go to the ranks below `rank`.
  std::int64_t share_below(int rank) const {
    return total_ / comm_.size() * rank + total_ % comm_.size() * rank / comm_.size();
  }

  // An integer that sorts like x.
  static std::uint64_t key_of(double x) {
    const auto bits = std::bit_cast<std::uint64_t>(x + 0.0);
    return bits >> 63 != 0 ? ~bits : bits | std::uint64_t{1} << 63;
  }

  // Sets the keys to the coordinates along each box's longest side.
  void choose_keys() {
    std::vector<double> bounds(parts_.size() * 2 * Dim, -Extent<Dim>::infinity);
    for (std::size_t p = 0; p < parts_.size(); ++p) {
      double* box = &bounds[p * 2 * Dim];
      for (std::size_t i = parts_[p].begin; i < parts_[p].end; ++i) {
        for (int axis = 0; axis < Dim; ++axis) {
          box[axis] = std::max<double>(box[axis], points_(axis, order_[i]));
          box[Dim + axis] = std::max<double>(box[Dim + axis], -points_(axis, order_[i]));
        }
      }
    }
    comm_.reduce(bounds, MPI_MAX);
    for (std::size_t p = 0; p < parts_.size(); ++p) {
      const double* box = &bounds[p * 2 * Dim];
      int longest = 0;
      for (int axis = 1; axis < Dim; ++axis) {
        if (box[axis] + box[Dim + axis] > box[longest] + box[Dim + longest]) longest = axis;
      }
      for (std::size_t i = parts_[p].begin; i < parts_[p].end; ++i) {
        keys_[i] = key_of(points_(longest, order_[i]));
      }
    }
  }

  // Finds each box's cut a byte at a time, from the counts of all ranks. `wanted` comes in as the
  // points to go below the cut, and goes out as this rank's quota of keys equal to it.
  std::vector<std::uint64_t> find_cuts(std::vector<std::int64_t>& wanted) const {
    constexpr std::size_t values = 256;
    std::vector<std::uint64_t> cuts(parts_.size(), 0);
    ByRank<std::uint64_t> candidates;
    for (const Part& part : parts_)
      candidates.emplace_back(keys_.data() + part.begin, keys_.data() + part.end);
    for (int shift = 56; shift >= 0; shift -= 8) {
      std::vector<std::int64_t> counts(parts_.size() * values, 0);
      for (std::size_t p = 0; p < parts_.size(); ++p) {
        for (const std::uint64_t key : candidates[p])
          ++counts[p * values + (key >> shift) % values];
      }
      comm_.reduce(counts, MPI_SUM);
      for (std::size_t p = 0; p < parts_.size(); ++p) {
        std::uint64_t byte = 0;
        for (; byte + 1 < values && counts[p * values + byte] < wanted[p]; ++byte) {
          wanted[p] -= counts[p * values + byte];
        }
        cuts[p] |= byte << shift;
        std::erase_if(candidates[p],
                      [&](std::uint64_t key) { return (key >> shift) % values != byte; });
      }
    }
    std::vector<std::int64_t> ties;
    for (const auto& equal : candidates) ties.push_back(std::ssize(equal));
    const auto ties_below = comm_.sums_below(ties);
    for (std::size_t p = 0; p < parts_.size(); ++p) wanted[p] -= ties_below[p];
    return cuts;
  }

  void split_level() {
    choose_keys();
    std::vector<std::int64_t> wanted;
    for (const Part& part : parts_)
      wanted.push_back(share_below(part.middle()) - share_below(part.first));
    const auto cuts = find_cuts(wanted);
    std::vector<Part> halves;
    std::vector<Index> above;
    for (std::size_t p = 0; p < parts_.size(); ++p) {
      const Part& part = parts_[p];
      if (part.last - part.first == 1) {
        halves.push_back(part);
        continue;
      }
      std::size_t middle = part.begin;
      above.clear();
      for (std::size_t i = part.begin; i < part.end; ++i) {
        if (keys_[i] < cuts[p] || (keys_[i] == cuts[p] && wanted[p]-- > 0)) {
          order_[middle++] = order_[i];
        } else {
          above.push_back(order_[i]);
        }
      }
      std::copy(above.begin(), above.end(), order_.data() + middle);
      halves.push_back({part.first, part.middle(), part.begin, middle});
      halves.push_back({part.middle(), part.last, middle, part.end});
    }
    parts_ = std::move(halves);
  }

  const Communicator& comm_;
  MatrixView<const Input> points_;
  std::vector<Index> order_;
  std::vector<std::uint64_t> keys_;
  std::vector<Part> parts_;
  std::int64_t total_ = 0;
};

/// Sends `each` numbers a point to the owners, where they arrive in `owned`. number(i, k) is the
/// k-th of the caller's point i. Returns the bytes sent.
template <class T, class Number>
std::uint64_t send_to_owners(const Communicator& comm, const Route& route, std::size_t each,
                             Number number, Messages<T>& scratch, Messages<T>& owned) {
  scratch.reset(route.handed, each);
  owned.reset(route.received, each);
  T* out = scratch.data();
  for (const Index i : route.order) {
    for (std::size_t k = 0; k < each; ++k) *out++ = number(i, k);
  }
  return Exchange(comm, scratch, owned).bytes_sent();
}

/// The reverse, where number(i, k) is assigned to.
template <class T, class Number>
std::uint64_t return_from_owners(const Communicator& comm, const Route& route, std::size_t each,
                                 Number number, Messages<T>& scratch, Messages<T>& owned) {
  scratch.reset(route.handed, each);
  const std::uint64_t bytes = Exchange(comm, owned, scratch).bytes_sent();
  const T* in = scratch.data();
  for (const Index i : route.order) {
    for (std::size_t k = 0; k < each; ++k) number(i, k) = *in++;
  }
  return bytes;
}

}  // namespace fmm::inline FMM_ABI::detail
