// The strengths and multipoles of ghost boxes, on their way during one evaluation.
#pragma once

#include <algorithm>
#include <span>
#include <tuple>
#include <vector>

#include "fmm/mpi/ghosts.hpp"
#include "fmm/passes/coincident.hpp"
#include "fmm/passes/far_sources.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class T>
struct Mail {
  Messages<T> out, in;

  /// length(need, is_export) is the number of values that go with one box.
  template <class Length>
  void reset(const ByRank<Need>& exports, const ByRank<Need>& imports, Length length) {
    for (const bool is_export : {true, false}) {
      std::vector<std::size_t> counts;
      for (const auto& needs : is_export ? exports : imports) {
        counts.push_back(0);
        for (const Need& need : needs) counts.back() += length(need, is_export);
      }
      (is_export ? out : in).reset(counts);
    }
  }
  std::size_t bytes() const { return out.bytes() + in.bytes(); }
};

template <class Traits>
class GhostData {
  using Real = typename Traits::Real;
  using Family = typename Traits::Expansion;
  static constexpr int dim = Traits::dim;
  static constexpr std::size_t block = block_size<Real>;

 public:
  /// Packs the strengths that other ranks need, of `reals` a point.
  Mail<Real>& pack_strengths(const Ghosts<Traits>& ghosts, std::span<const Box<dim>> boxes,
                             const Real* own, std::size_t reals) {
    strength_mail_.reset(ghosts.exports, ghosts.imports, [&](const Need& need, bool is_export) {
      const Box<dim>& box = (is_export ? boxes : ghosts.view().boxes)[need.box];
      return need.strength_blocks(box) * block * reals;
    });
    Real* out = strength_mail_.out.data();
    for (const auto& needs : ghosts.exports) {
      for (const Need& need : needs) {
        const BlockRange blocks = boxes[need.box].blocks;
        if (need.strengths == Need::each) {
          out =
              std::copy(own + blocks.begin * block * reals, own + blocks.end * block * reals, out);
        }
        for (std::size_t c = 0; c < reals && need.strengths == Need::total; ++c, out += block) {
          std::fill_n(out, block, Real{0});
          *out = static_cast<Real>(total_strength(own, reals, c, blocks));
        }
      }
    }
    return strength_mail_;
  }

  /// Once they have arrived: the strengths of the ghost points.
  const Real* unpack_strengths(const Ghosts<Traits>& ghosts, std::size_t reals) {
    Real* strengths = strengths_.reset(ghosts.points() * reals);
    const Real* in = strength_mail_.in.data();
    for (const auto& needs : ghosts.imports) {
      for (const Need& need : needs) {
        if (need.strengths == Need::none) continue;
        const BlockRange blocks = ghosts.view().boxes[need.box].blocks;
        std::copy_n(in, blocks.size() * block * reals, strengths + blocks.begin * block * reals);
        in += blocks.size() * block * reals;
      }
    }
    return strengths;
  }

  /// Packs the multipoles that other ranks need, `count` a box, each cut to the order needed.
  template <class Stored>
  Mail<Stored>& pack_multipoles(const Family& family, int count, const BoxOrders& orders,
                                const Ghosts<Traits>& ghosts,
                                const ExpansionStore<Stored, dim>& own) {
    const auto stride = [&](const Need& need) {
      return padded_size(family, orders.of(need.series.orders));
    };
    auto& mail = std::get<Mail<Stored>>(multipole_mail_);
    mail.reset(ghosts.exports, ghosts.imports, [&](const Need& need, bool) {
      return static_cast<std::size_t>(stride(need)) * count;
    });
    Stored* out = mail.out.data();
    for (const auto& needs : ghosts.exports) {
      for (const Need& need : needs) {
        const auto& slot = own[need.box];
        for (int e = 0; e < count; ++e)
          out = std::copy_n(slot.data + e * slot.stride, stride(need), out);
      }
    }
    return mail;
  }

  /// Once they have arrived: the multipoles of the ghost boxes, which stay in their messages.
  template <class Stored>
  void unpack_multipoles(const Family& family, int count, const BoxOrders& orders,
                         const Ghosts<Traits>& ghosts) {
    auto& store = work_.template multipoles_in<Stored>();
    store.describe(family, {ghosts.view(), ghosts.series, orders}, ghosts.series.size(),
                   [](std::size_t box) { return box; });
    Stored* in = std::get<Mail<Stored>>(multipole_mail_).in.data();
    for (const auto& needs : ghosts.imports) {
      for (const Need& need : needs) in = store.attach(need.box, in, count);
    }
  }

  FarSources<Real, dim> far_sources(const Ghosts<Traits>& ghosts) {
    return {ghosts.view(), ghosts.series, &ghosts.rows, strengths_.data(), &work_};
  }

  std::size_t bytes() const {
    return strength_mail_.bytes() + strengths_.bytes() + std::get<0>(multipole_mail_).bytes() +
           std::get<1>(multipole_mail_).bytes() + work_.bytes();
  }

 private:
  Mail<Real> strength_mail_;
  Buffer<Real> strengths_;
  std::tuple<Mail<double>, Mail<float>> multipole_mail_;
  SourceWork<dim> work_;
};

}  // namespace fmm::inline FMM_ABI::detail
