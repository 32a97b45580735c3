// Chooses the cutoff, the bandwidth and the mesh that keep given errors at the least cost.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "fmm/mesh/ewald/cell_list.hpp"
#include "fmm/mesh/ewald/error_model.hpp"
#include "fmm/mesh/ewald/mesh_modes.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

/// How one split sum is made.
struct Setting {
  double cutoff = 0;
  double bandwidth = 0;
  MeshShape mesh;  ///< of width 0 for Ewald's sum
  bool mesh_in_float = false;
  bool in_float = false;  ///< the short-range part
  double closest = 0;     ///< float serves no pair that is closer
  bool lone_targets = false;
  double cost = std::numeric_limits<double>::infinity();  ///< in about nanoseconds

  bool on_mesh() const { return mesh.width > 0; }
};

/// What a sum's cost depends on.
struct Job {
  SplitKernel kernel;
  PeriodicCell cell;
  double sources = 0;
  double targets = 0;
  double crowding = 1;  ///< as `CellList` measures it
  Point3 source_cube{};
  Point3 target_cube{};
  Request request{};
  int columns = 1;
  bool targets_are_listed = true;  ///< or else they can only be lone
  bool needs_lists = false;        ///< as the virial does
  bool allows_float = true;
  double least_bandwidth = 0;  ///< of Ewald's sum

  double spacing(double points) const { return std::cbrt(cell.volume() / (points * crowding)); }

  /// `share` of the results of random strengths, as error_model.hpp scales them. It is infinite for
  /// the orders that the request leaves out.
  FMM_COMPACT ByOrder usual_sizes(double share) const {
    ByOrder sizes = kernel.is_gaussian() ? ByOrder{2, 2, 3, 6} : ByOrder{3, 4, 10, 40};
    const double length = kernel.is_gaussian() ? kernel.width : spacing(sources);
    double unit = share * std::sqrt(length) * (kernel.is_gaussian() ? length : 1);
    for (int n = 0; n < 4; ++n, unit /= length) {
      sizes[n] *= n <= request.derivatives() ? unit : std::numeric_limits<double>::infinity();
    }
    return sizes;
  }
};

/// The lists may be the same one.
FMM_COMPACT inline Job job_of(SplitKernel kernel, const CellList& sources, const CellList& targets,
                              Points target_points) {
  return {kernel,
          sources.cell(),
          static_cast<double>(sources.size()),
          static_cast<double>(targets.size()),
          sources.crowding(target_points, &sources == &targets),
          sources.cube(),
          targets.cube()};
}

/// No sum on a mesh is faster.
inline constexpr double least_mesh_cost = 5e4;

/// The times are those of one core with AVX-512. To fit them again, time the short-range and the
/// long-range part of a gradient in water, at several cutoffs and bandwidths.
class SplitCosts {
 public:
  explicit SplitCosts(const Job& job)
      : job_(job),
        density_(job.sources * job.crowding / job.cell.volume()),
        source_spacing_(job.spacing(job.sources)),
        target_spacing_(job.spacing(job.targets)),
        outputs_(multi_index_count(3, job.request.output_derivatives())),
        strengths_((job.request.charges ? 1 : 0) + (job.request.dipoles ? 3 : 0)) {}

  double source_spacing() const { return source_spacing_; }
  double target_spacing() const { return target_spacing_; }

  /// A group of targets meets the sources within the cutoff of its box.
  FMM_COMPACT double short_range(const Setting& setting, bool lone) const {
    constexpr double pi = std::numbers::pi;
    const double r = setting.cutoff;
    const double group =
        lone ? 1 : std::min<double>(setting.in_float ? lanes<float> : vector_size, job_.targets);
    const double length =
        std::max(group / CellList::points_per_cube / job_.crowding, 1.0 / CellList::bins_per_cube);
    const double filled = lone ? 0 : 0.87;  // of each side of its part of a column
    const double a = filled * job_.target_cube[0] * length;
    const double b = filled * job_.target_cube[1];
    const double c = filled * job_.target_cube[2];
    const double volume =
        a * b * c + 2 * r * (a * b + b * c + c * a) + pi * r * r * (a + b + c + 4 * r / 3);
    const double runs = ((b + 1.8 * r) / job_.source_cube[1] + 1) *
                        ((c + 1.8 * r) / job_.source_cube[2] + 1) *
                        (1 + (a + 1.4 * r) / job_.cell.side(0));
    const double vectors =
        lone ? 1.3 * (volume * density_ / vector_size + runs) : volume * density_;
    const double per_vector = 4 + 0.14 * setting.bandwidth * (job_.request.derivatives() + 1) +
                              job_.columns * (0.8 * strengths_ + 0.4 * outputs_);
    return job_.targets / group * (100 + 14 * runs + vectors * per_vector);
  }

  /// An entry of `ModeSum` stands for four modes.
  FMM_COMPACT double modes(double band) const {
    const double radius = band / (2 * std::numbers::pi);
    const auto across = [&](int axis) { return 2 * radius * job_.cell.side(axis); };
    const double rows = std::max(1.0, 0.4 * (across(0) + 0.5) * (across(1) + 0.5));
    const double entries = rows * (1 + across(2) / 3);
    if (entries > 1e6) return infinity;
    const double passes = job_.sources * strengths_ + job_.targets * outputs_;
    return job_.columns *
           (entries * (60 + 10 * outputs_) +
            (passes * (entries + 1.5 * rows) + (job_.sources + job_.targets) * (30 + across(2))) /
                vector_size);
  }

  FMM_COMPACT double mesh(const Setting& setting) const {
    const MeshShape& shape = setting.mesh;
    const double width = shape.width;
    const double size = setting.mesh_in_float ? 1 : 2;
    double nodes = 1;
    double sides = 0;
    double matrices = 0;
    for (int axis = 0; axis < 3; ++axis) {
      nodes *= 2.0 * shape.half(axis);
      sides += 2.0 * shape.stored(axis);
      matrices += 2.0 * shape.half(axis) * shape.stored(axis);
    }
    if (nodes + 2 * matrices > std::max(0x1p22, 64 * (job_.sources + job_.targets)))
      return infinity;
    const double rows =
        width * width *
        ceil_div(shape.width, setting.mesh_in_float ? row_size<float> : row_size<double>);
    const double per_source = (10 + 0.7 * rows) * (job_.request.dipoles ? 1.5 : 1);
    const double per_target = (10 + 0.6 * rows) * (1 + 0.3 * job_.request.output_derivatives());
    return least_mesh_cost / 2 + 2 * matrices +
           job_.columns *
               (2000.0 * shape.half(2) + size * nodes * (1.1 + 0.011 * sides) +
                std::sqrt(size) * (job_.sources * per_source + job_.targets * per_target));
  }

 private:
  static constexpr double infinity = std::numeric_limits<double>::infinity();

  const Job& job_;
  double density_;
  double source_spacing_;
  double target_spacing_;
  int outputs_;
  int strengths_;
};

/// Up to this bandwidth the rounding of float is well below the error of the split.
inline constexpr double most_float_bandwidth = 15.5;

FMM_COMPACT inline MeshShape mesh_shape(const PeriodicCell& cell, double band, int width) {
  MeshShape shape{width};
  for (int axis = 0; axis < 3; ++axis) {
    const double angle = std::min(band * cell.length(axis), 1e6);
    shape.modes[axis] = static_cast<std::ptrdiff_t>(angle / (2 * std::numbers::pi)) + 1;
    shape.cells[axis] = static_cast<std::ptrdiff_t>(angle / edge_angle(width)) + 1;
  }
  return shape;
}

/// Finds the cheapest setting whose errors, as error_model.hpp scales them, are within `limits`.
class SettingSearch {
 public:
  FMM_COMPACT SettingSearch(const Job& job, const ByOrder& limits, bool on_mesh)
      : job_(job),
        costs_(job),
        grades_(Grades::of(job.kernel, on_mesh)),
        limits_(limits),
        on_mesh_(on_mesh) {
    job.kernel.is_gaussian() ? try_gaussian() : try_cutoffs();
  }

  /// Its cost is infinite if there is none. But for a Gaussian, Ewald's sum comes as close as it
  /// can.
  const Setting& best() const { return best_; }

 private:
  FMM_COMPACT const Grade* grade_for(double length, double reach) const {
    const double sources = std::max(std::pow(reach / costs_.source_spacing(), 3), 1.0);
    return grades_.first_within(limits_, length, on_mesh_ ? own_alias_gain(sources) : 1);
  }

  FMM_COMPACT void try_gaussian() {
    const double width = job_.kernel.width;
    const Grade* grade = grade_for(width, 4 * width);
    if (grade == nullptr) return;
    consider(*grade, 0);
    if (!on_mesh_) consider(*grade, width * std::sqrt(2 * bandwidth_of(*grade)));
  }

  FMM_COMPACT void try_cutoffs() {
    constexpr double step = 1.1;
    double cutoff =
        std::max({std::min(costs_.source_spacing(), costs_.target_spacing()), job_.kernel.width,
                  4 * job_.kernel.softening(), on_mesh_ ? 0 : std::cbrt(job_.cell.volume()) / 16});
    for (int tries = 0; tries < 64; ++tries, cutoff *= step) {
      const Grade* grade = grade_for(cutoff, cutoff);
      if (grade == nullptr && !on_mesh_) grade = &grades_.finest();
      if (grade != nullptr && !consider(*grade, cutoff)) return;
    }
  }

  double bandwidth_of(const Grade& grade) const {
    if (on_mesh_) return grade.bandwidth;
    return std::clamp(std::ceil(job_.least_bandwidth / bandwidth_step) * bandwidth_step,
                      grade.bandwidth, most_bandwidth);
  }

  // Float moves a point by δ, and so a term with n derivatives by k_n δ / r^(n + 2). That must be
  // small beside the term, and its squares over all pairs beyond r beside the limit.
  FMM_COMPACT double closest_in_float(const Setting& setting) const {
    constexpr ByOrder gains{1, 2.4, 9, 50};
    const double delta = 0x1p-24 * (setting.cutoff + costs_.target_spacing());
    double closest = delta * std::exp(setting.bandwidth) / 10;
    for (int n = 0; n < 4 && !job_.kernel.is_gaussian(); ++n) {
      const double excess = 3 * gains[n] * delta / limits_[n];
      const double power = 2 * n + 1;
      closest =
          std::max(closest, std::pow(4 * std::numbers::pi / power * excess * excess, 1 / power));
    }
    return closest;
  }

  // Returns whether a longer cutoff could still be better.
  FMM_COMPACT bool consider(const Grade& grade, double cutoff) {
    Setting next{cutoff, bandwidth_of(grade), {}};
    // Float has the range for the terms of a point with itself, unless its softening is tiny.
    const double softening = job_.kernel.softening();
    if (next.bandwidth <= most_float_bandwidth) next.closest = closest_in_float(next);
    next.in_float = job_.allows_float && next.closest < 0.15 * costs_.source_spacing() &&
                    next.bandwidth <= most_float_bandwidth &&
                    (softening == 0 || softening > 1e-5 * cutoff);
    // On the mesh it serves one width more, if the values can bear its rounding. That grows with
    // the potential of random charges.
    const bool bears_rounding = !job_.kernel.is_gaussian() && grade.width <= 8 &&
                                limits_[0] > 3e-7 * std::sqrt(job_.cell.side(2));
    next.mesh_in_float =
        job_.allows_float && (next.bandwidth <= most_float_bandwidth || bears_rounding);
    next.cost = 0;
    if (cutoff > 0) {
      const double lone = costs_.short_range(next, true);
      next.cost = job_.targets_are_listed ? costs_.short_range(next, false) : lone;
      next.lone_targets = !job_.needs_lists && lone <= next.cost;
      if (next.lone_targets) next.cost = lone;
      if (next.cost > 1.2 * best_.cost) return false;
    }
    const double band = Split::band_of(job_.kernel, cutoff, next.bandwidth);
    if (on_mesh_) next.mesh = mesh_shape(job_.cell, band, grade.width);
    if (band > 0) next.cost += on_mesh_ ? costs_.mesh(next) : costs_.modes(band);
    if (next.cost < best_.cost) best_ = next;
    return true;
  }

  const Job& job_;
  SplitCosts costs_;
  const Grades& grades_;
  ByOrder limits_;
  bool on_mesh_;
  Setting best_;
};

}  // namespace fmm::inline FMM_ABI::detail::ewald
