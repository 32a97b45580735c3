// The strengths and multipoles of ghost boxes, on their way during one evaluation.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <thread>
#include <vector>

#include "fmm/mpi/exchange.hpp"
#include "fmm/passes/coincident.hpp"
#include "fmm/passes/expansion_store.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What one rank needs of one box at each evaluation. `box` is its number on the rank at hand.
struct Need {
  /// A coincident box needs no points, and only the total of its strengths, in one block.
  enum Strengths : std::uint8_t { none, total, each };

  Index box;
  Strengths strengths;
  BoxSeries series;  ///< of its multipoles; the orders are 0 if none are needed

  template <int Dim>
  std::size_t strength_blocks(const Box<Dim>& of) const {
    return strengths == each ? of.blocks.size() : strengths == total ? 1 : 0;
  }
};

template <class Real, int Dim>
class GhostMail {
  static constexpr std::size_t block = block_size<Real>;

 public:
  ByRank<Need> imports;  ///< of ghost boxes, by owner
  ByRank<Need> exports;  ///< of this rank's boxes, in the same order, by the rank that needs them

  /// Sends the strengths that other ranks need, of `reals` a point, and fills those of the
  /// `ghosts`. They travel during meanwhile(poll). Returns the bytes sent.
  template <class Meanwhile>
  std::uint64_t trade_strengths(const Communicator& comm, std::span<const Box<Dim>> own_boxes,
                                const Real* own, std::span<const Box<Dim>> ghosts, Real* strengths,
                                std::size_t reals, Meanwhile meanwhile) {
    const std::size_t each = block * reals;
    size_messages(strengths_, [&](const Need& need, bool is_export) {
      return need.strength_blocks((is_export ? own_boxes : ghosts)[need.box]) * each;
    });
    Real* out = strengths_.out.data();
    for (const auto& needs : exports) {
      for (const Need& need : needs) {
        const BlockRange blocks = own_boxes[need.box].blocks;
        if (need.strengths == Need::each)
          out = std::copy(own + blocks.begin * each, own + blocks.end * each, out);
        for (std::size_t c = 0; c < reals && need.strengths == Need::total; ++c, out += block) {
          std::fill_n(out, block, Real{0});
          *out = static_cast<Real>(total_strength(own, reals, c, blocks));
        }
      }
    }

    Exchange exchange(comm, strengths_.out, strengths_.in);
    const auto caller = std::this_thread::get_id();
    meanwhile([&] {
      if (std::this_thread::get_id() == caller) exchange.poll();
    });
    exchange.wait();

    const Real* in = strengths_.in.data();
    for (const auto& needs : imports) {
      for (const Need& need : needs) {
        if (need.strengths == Need::none) continue;
        const BlockRange blocks = ghosts[need.box].blocks;
        std::copy_n(in, blocks.size() * each, strengths + blocks.begin * each);
        in += blocks.size() * each;
      }
    }
    return exchange.bytes_sent();
  }

  /// Sends `count` multipoles a box, each cut to the order needed. Those that arrive stay in their
  /// messages. Returns the bytes sent.
  std::uint64_t trade_multipoles(const Communicator& comm, const Expansions<Real, Dim>& family,
                                 const BoxOrders& orders, int count, const ExpansionStore<Dim>& own,
                                 ExpansionStore<Dim>& copies) {
    const std::size_t real_size = own[1].in_float ? sizeof(float) : sizeof(double);
    const auto bytes_of_one = [&](const Need& need) {
      return family.by_order[orders.of(need.series.orders)].stride * real_size;
    };
    size_messages(multipoles_, [&](const Need& need, bool) { return bytes_of_one(need) * count; });
    std::byte* out = multipoles_.out.data();
    for (const auto& needs : exports) {
      for (const Need& need : needs) {
        const Slot<Dim>& slot = own[need.box];
        for (int e = 0; e < count; ++e)
          out = std::copy_n(static_cast<const std::byte*>(slot.data) + slot.bytes(e),
                            bytes_of_one(need), out);
      }
    }
    const std::uint64_t sent = Exchange(comm, multipoles_.out, multipoles_.in).bytes_sent();
    std::byte* in = multipoles_.in.data();
    for (const auto& needs : imports) {
      for (const Need& need : needs) in = copies.attach(need.box, in, count);
    }
    return sent;
  }

  std::size_t bytes() const {
    return strengths_.out.bytes() + strengths_.in.bytes() + multipoles_.out.bytes() +
           multipoles_.in.bytes();
  }

 private:
  template <class T>
  struct BothWays {
    Messages<T> out, in;
  };

  // length(need, is_export) is the number of values that go with one box.
  template <class T, class Length>
  void size_messages(BothWays<T>& messages, Length length) const {
    for (const bool is_export : {true, false}) {
      std::vector<std::size_t> counts;
      for (const auto& needs : is_export ? exports : imports) {
        counts.push_back(0);
        for (const Need& need : needs) counts.back() += length(need, is_export);
      }
      (is_export ? messages.out : messages.in).reset(counts);
    }
  }

  BothWays<Real> strengths_;
  BothWays<std::byte> multipoles_;
};

}  // namespace fmm::inline FMM_ABI::detail
