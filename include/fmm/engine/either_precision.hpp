// An engine in float that hands periodic sums, elements and amended sums to one in double.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>

#include "fmm/accuracy/far_field.hpp"
#include "fmm/core/options.hpp"
#include "fmm/core/report.hpp"
#include "fmm/core/request.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Its members are those of the two engines, on one process or on ranks.
template <class Narrow, class Wide>
class EitherPrecision {
 public:
  using Input = typename Narrow::Input;
  using Traits = typename Narrow::Traits;
  using Real = typename Narrow::Real;
  static constexpr bool on_one_process = Narrow::on_one_process;

  template <class Kernel, class Points>
  EitherPrecision(const Kernel& kernel, const Options& options, const Points& points) {
    plan_anew(kernel, options, points);
  }

  EitherPrecision(const EitherPrecision& other)
      : narrow_(other.narrow_ ? std::make_unique<Narrow>(*other.narrow_) : nullptr),
        wide_(other.wide_ ? std::make_unique<Wide>(*other.wide_) : nullptr) {}
  EitherPrecision& operator=(const EitherPrecision&) = delete;
  ~EitherPrecision() = default;

  template <class Points>
  void update(const Points& points, const Lattice& lattice) {
    if (narrow_ && !needs_double(points, lattice)) return narrow_->update(points, lattice);
    if (wide_ && (needs_double(points, lattice) || is_amended()))
      return wide_->update(points, lattice);
    Options other = options();
    other.lattice = lattice;
    plan_anew(kernel(), other, points);
  }

  /// What an amendment cancels would leave float too few digits.
  void amend(std::shared_ptr<const Amendment<double, Traits::dim>> amendment) {
    if (narrow_ && amendment) widen();
    if (wide_) wide_->amend(std::move(amendment));
  }

  template <class Kernel>
  void swap_kernel(Kernel& other) {
    narrow_ ? narrow_->swap_kernel(other) : wide_->swap_kernel(other);
  }

  template <class Work>
  auto visit(Work work) const {
    return narrow_ ? work(std::as_const(*narrow_)) : work(std::as_const(*wide_));
  }

  template <Request R, bool SeveralColumns, class Prepare>
  Report evaluate(Prepare prepare) const {
    return visit(
        [&](const auto& engine) { return engine.template evaluate<R, SeveralColumns>(prepare); });
  }

  template <class Work>
  void together(Work work) const {
    visit([&](const auto& engine) { engine.together(work); });
  }

  auto stats() const { return narrow_ ? narrow_->stats() : wide_->stats(); }
  auto phase_times() const { return narrow_ ? narrow_->phase_times() : wide_->phase_times(); }
  std::size_t source_count() const {
    return narrow_ ? narrow_->source_count() : wide_->source_count();
  }
  std::size_t target_count() const {
    return narrow_ ? narrow_->target_count() : wide_->target_count();
  }
  const auto& kernel() const { return narrow_ ? narrow_->kernel() : wide_->kernel(); }
  const Options& options() const { return narrow_ ? narrow_->options() : wide_->options(); }

 private:
  bool is_amended() const {
    if constexpr (on_one_process) return wide_->plan().amendment != nullptr;
    return false;
  }

  // Plans in double for the points that the plan in float has.
  void widen() {
    constexpr int dim = Traits::dim;
    const auto& plan = narrow_->plan();
    std::array<Buffer<Input>, 2> copies;
    const auto copy = [&](const auto& points, Buffer<Input>& to) -> MatrixView<const Input> {
      to.reset(std::size_t{dim} * points.size);
      for (std::size_t i = 0; i < to.size(); ++i) {
        to[i] = static_cast<Input>(
            std::ldexp(points.at(points.places[i / dim])[i % dim], plan.settings.length_exponent));
      }
      return {to.data(), dim, points.size, 1, dim};
    };
    PointInput<Input> points{copy(plan.sources.points, copies[0]), std::nullopt};
    if (!plan.settings.same_points) points.targets = copy(plan.targets().points, copies[1]);
    wide_ = std::make_unique<Wide>(kernel(), options(), points);
    narrow_.reset();
  }

  template <class Points>
  static bool needs_double([[maybe_unused]] const Points& points, const Lattice& lattice) {
    if constexpr (on_one_process) {
      if (points.elements) return true;
    }
    return !lattice.empty();
  }

  template <class Kernel, class Points>
  void plan_anew(const Kernel& kernel, const Options& options, const Points& points) {
    if (!needs_double(points, options.lattice)) {
      narrow_ = std::make_unique<Narrow>(kernel, options, points);
      wide_.reset();
    } else {
      wide_ = std::make_unique<Wide>(kernel, options, points);
      narrow_.reset();
    }
  }

  // Exactly one is set.
  std::unique_ptr<Narrow> narrow_;
  std::unique_ptr<Wide> wide_;
};

/// `Narrow` if that serves every sum.
template <class Narrow, class Wide>
using WithPrecisionFor =
    std::conditional_t<sizeof(typename Narrow::Real) == 4, EitherPrecision<Narrow, Wide>, Narrow>;

}  // namespace fmm::inline FMM_ABI::detail
