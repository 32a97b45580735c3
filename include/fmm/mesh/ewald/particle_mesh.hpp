// The long-range part on a periodic mesh: spread, transform, gather.
//
// Derivatives are those of the window. The mesh runs along the lattice vectors, from the corner of
// the brick, so its planes are parallel to the layers of the cell list.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>

#include "fmm/mesh/ewald/cell_list.hpp"
#include "fmm/mesh/ewald/transform.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

template <class Real>
class ParticleMesh {
  static constexpr std::size_t points_at_once = lanes<Real>;

 public:
  FMM_COMPACT ParticleMesh(const Split& split, const PeriodicCell& cell, const MeshShape& shape)
      : cell_(cell),
        shape_(shape),
        window_(MeshWindow::of_width(shape.width)),
        transform_(split, cell, shape) {
    start_ = times(cell.duals, combined(cell.frame, cell.corner));
    for (int a = 0; a < 3; ++a) {
      for (int b = 0; b < 3; ++b) to_mesh_[a][b] = cell.duals[a][b] * shape.cells[a];
    }
  }

  /// The sources are in the order of `list`.
  FMM_COMPACT void add(const CellList& list, Points sources, Points targets,
                       const Operands& operands, Buffer<std::byte>& memory) const {
    const std::ptrdiff_t planes = 2 * shape_.half(2);
    auto* mesh =
        reinterpret_cast<Real*>(memory.reset(planes * shape_.plane_stride<Real>() * sizeof(Real)));
    // Each node adds its terms in the order of the points, however the planes are shared out.
    const std::ptrdiff_t slabs = std::clamp<std::ptrdiff_t>(
        operands.threads > 1 ? 2 * operands.threads : 1, 1, ceil_div(planes, shape_.width));
    for (int column = 0; column < operands.columns; ++column) {
      parallel_for(slabs, operands.threads, [&](std::ptrdiff_t i, int) {
        spread(list, sources, operands, column, {planes * i / slabs, planes * (i + 1) / slabs},
               mesh);
      });
      transform_.apply(mesh, operands.threads,
                       operands.virials != nullptr ? operands.virials + column : nullptr);
      parallel_ranges(targets.padded(), 2048, operands.threads,
                      [&](std::size_t begin, std::size_t end, int) {
                        gather(mesh, targets, begin, end, operands, column);
                      });
    }
  }

 private:
  struct Scratch {
    std::array<Window<Real>, 3> windows;
    LaneSums<Real> sums;
  };

  // The loops for charges and gradients, which know the widths that are usual in this precision.
  struct Loops {
    decltype(&spread_vector<false, Real>) spread;
    decltype(&gather_vector<1, Real>) gather;
  };

  template <int Width = sizeof(Real) == 4 ? 5 : 8>
  Loops usual_loops() const {
    if constexpr (Width == (sizeof(Real) == 4 ? 9 : 10)) {
      return {spread_vector<false, Real>, gather_vector<1, Real>};
    } else {
      if (shape_.width != Width) return usual_loops<Width + 1>();
      return {spread_vector<false, Real, Width>, gather_vector<1, Real, Width>};
    }
  }

  Stencil<Real> stencil(const std::array<Window<Real>, 3>& windows) const {
    return {windows[0],
            windows[1],
            windows[2],
            {shape_.width, shape_.width, shape_.width},
            shape_.row_stride<Real>(),
            shape_.plane_stride<Real>()};
  }

  [[gnu::noinline]] void find_windows(Points points, std::size_t first, int derivatives,
                                      std::array<Window<Real>, 3>& windows) const {
    for (int a = 0; a < 3; ++a) {
      const auto cells = static_cast<double>(shape_.cells[a]);
      std::array<Real, points_at_once> across;
      for (std::size_t i = 0; i < points_at_once; i += vector_size) {
        const std::size_t at = std::min(first + i, points.padded() - vector_size);
        Vector place = points.along(cell_.duals[a], at) - start_[a];
        if (a < 2) place -= xsimd::floor(place);
        place *= cells;
        const Vector cell = xsimd::clip(xsimd::floor(place), Vector(0.0), Vector(cells - 1));
        cell.store_unaligned(&windows[a].cells[i]);
        store_as(&across[i], 2.0 * (place - cell) - 1.0);
      }
      window_.evaluate(load(across.data()), derivatives, windows[a]);
    }
    windows[0].transpose_weights(shape_.width, derivatives);
  }

  [[gnu::noinline]] void spread(const CellList& list, Points sources, const Operands& operands,
                                int column, Slab planes, Real* mesh) const {
    const FlushToZero flush;
    const auto scratch = std::make_unique<Scratch>();
    const Stencil<Real> nodes = stencil(scratch->windows);
    std::fill(mesh + planes.begin * nodes.plane_stride, mesh + planes.end * nodes.plane_stride, 0);
    const double spacing = cell_.side(2) / shape_.cells[2];
    const auto [begin, end] =
        list.between((planes.begin + 1 - shape_.width) * spacing, planes.end * spacing);
    const bool dipoles = operands.request.dipoles;
    GridStrengths<Real> strengths{};
    for (std::size_t first = begin / points_at_once * points_at_once; first < end;
         first += points_at_once) {
      Watch::poll();
      find_windows(sources, first, dipoles ? 1 : 0, scratch->windows);
      for (std::size_t i = 0; i < points_at_once; i += vector_size) {
        const auto strength = [&](int c) {
          return first + i < sources.padded() ? load(operands.strength(first + i, column, c))
                                              : Vector(0.0);
        };
        if (operands.request.charges) store_as(&strengths[0][i], strength(0));
        for (int a = 0; a < 3 && dipoles; ++a) {
          Vector along(0.0);
          for (int b = 0; b < 3; ++b)
            along += strength(operands.first_dipole() + b) * to_mesh_[a][b];
          store_as(&strengths[1 + a][i], along);
        }
      }
      (dipoles ? spread_vector<true, Real> : usual_loops().spread)(
          nodes, strengths, {0, 2 * shape_.half(1)}, planes, mesh);
    }
  }

  [[gnu::noinline]] void gather(const Real* mesh, Points targets, std::size_t begin,
                                std::size_t end, const Operands& operands, int column) const {
    const FlushToZero flush;
    const auto scratch = std::make_unique<Scratch>();
    const Stencil<Real> nodes = stencil(scratch->windows);
    const int derivatives = operands.request.output_derivatives();
    const auto gather_points = std::array{&gather_vector<0, Real>, usual_loops().gather,
                                          &gather_vector<2, Real>}[derivatives];
    std::array<std::array<Real, points_at_once>, multi_index_count(3, 2)> on_mesh;
    for (std::size_t first = begin; first < end; first += points_at_once) {
      find_windows(targets, first, derivatives, scratch->windows);
      gather_points(nodes, mesh, scratch->sums);
      for (int c = operands.first_output(); c < operands.end_output(); ++c) {
        std::array<Simd<Real>, points_at_once> sums;
        copy_by_vectors<Real>(scratch->sums[c], sums);
        sum_lanes(sums).store_unaligned(on_mesh[c].data());
      }
      for (std::size_t i = 0; i < points_at_once && first + i < end; i += vector_size) {
        const auto derivative = [&](int c) { return load_as<double>(&on_mesh[c][i]); };
        const auto add = [&](int c, Vector x) { add_to(operands.output(first + i, column, c), x); };
        if (operands.first_output() == 0) add(0, derivative(0));
        for (int a = 0; a < 3 && derivatives > 0; ++a) {
          add(1 + a, derivative(1) * to_mesh_[0][a] + derivative(2) * to_mesh_[1][a] +
                         derivative(3) * to_mesh_[2][a]);
          for (int b = a; b < 3 && derivatives > 1; ++b) {
            Vector sum(0.0);
            for (int j = 0; j < 9; ++j) {
              sum += derivative(4 + symmetric_entry<3>(j / 3, j % 3)) *
                     (to_mesh_[j / 3][a] * to_mesh_[j % 3][b]);
            }
            add(4 + symmetric_entry<3>(a, b), sum);
          }
        }
      }
    }
  }

  const PeriodicCell& cell_;
  MeshShape shape_;
  const MeshWindow& window_;
  MeshTransform<Real> transform_;
  Point3 start_{};     // the corner, in lattice vectors
  Matrix3 to_mesh_{};  // from the caller's axes to nodes
};

}  // namespace fmm::inline FMM_ABI::detail::ewald
