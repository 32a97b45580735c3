#include "paper/solvers.hpp"

#include <algorithm>

#include "common/clock.hpp"
#include "fmm/fmm.hpp"
#include "paper/uniform_mesh.hpp"

namespace bench {
namespace {

template <int Dim>
using PaperKernel = std::conditional_t<Dim == 2, fmm::Cauchy, fmm::Laplace>;

template <int Dim>
Eigen::Map<const Eigen::Matrix<double, Dim, Eigen::Dynamic>> points_in(const Cloud& cloud) {
  return {cloud.coordinates.data(), Dim, static_cast<Eigen::Index>(cloud.size())};
}

Eigen::Map<const Eigen::VectorXd> vector_in(const std::vector<double>& masses) {
  return {masses.data(), static_cast<Eigen::Index>(masses.size())};
}

template <int Dim>
Solution adaptive_in(const Cloud& cloud, const std::vector<double>& masses,
                     const fmm::Options& options) {
  const double start = thread_clock();
  const auto u =
      fmm::Evaluator<PaperKernel<Dim>, Dim>(points_in<Dim>(cloud), options)(vector_in(masses));
  return {thread_clock() - start, Values(u.data(), u.data() + u.size())};
}

template <int Dim>
Values direct_in(const Cloud& cloud, const std::vector<double>& masses, const Cloud& targets) {
  const auto u = fmm::Direct<PaperKernel<Dim>, Dim>(points_in<Dim>(cloud), points_in<Dim>(targets),
                                                    {.threads = 1})(vector_in(masses));
  return Values(u.data(), u.data() + u.size());
}

}  // namespace

Solution sum_adaptively(const Cloud& cloud, const std::vector<double>& masses,
                        fmm::Options options) {
  options.threads = 1;
  return (cloud.dim == 2 ? adaptive_in<2> : adaptive_in<3>)(cloud, masses, options);
}

Solution sum_uniformly(const Cloud& cloud, const std::vector<double>& masses,
                       const fmm::Options& options, int depth) {
  const double start = thread_clock();
  Values values = UniformMesh(cloud, masses, *options.theta, *options.order, depth).sum();
  return {thread_clock() - start, std::move(values)};
}

Values sum_at_first(const Cloud& cloud, const std::vector<double>& masses, std::size_t count) {
  return (cloud.dim == 2 ? direct_in<2> : direct_in<3>)(cloud, masses, cloud.first(count));
}

std::vector<MeshBox> mesh_around(const Cloud& cloud, const fmm::Options& options,
                                 const std::array<double, 2>& place) {
  namespace detail = fmm::detail;
  // With separate targets a row lists all its strong pairs, and not only half of them.
  const fmm::Evaluator<fmm::Cauchy, 2> evaluator(points_in<2>(cloud), points_in<2>(cloud), options);
  const auto& plan = detail::Inspect::engine(evaluator).plan();
  const auto& boxes = plan.sources.boxes;
  const double unit = std::ldexp(1.0, plan.settings.length_exponent);
  std::vector<MeshBox> mesh;
  const auto add = [&](Role role, std::size_t index) {
    const auto& box = boxes[index];
    mesh.push_back({role,
                    {unit * box.centre[0], unit * box.centre[1]},
                    {unit * box.half_sides[0], unit * box.half_sides[1]}});
  };
  for (std::size_t leaf = plan.sources.first_leaf(); leaf < boxes.size(); ++leaf) {
    add(Role::leaf, leaf);
  }
  const auto distance = [&](const MeshBox& box) {
    return std::hypot(box.centre[0] - place[0], box.centre[1] - place[1]);
  };
  const auto nearest = std::min_element(
      mesh.begin(), mesh.end(), [&](auto& a, auto& b) { return distance(a) < distance(b); });
  const std::size_t chosen = plan.sources.first_leaf() + (nearest - mesh.begin());
  add(Role::chosen, chosen);
  for (const auto& [kind, role] :
       {std::pair(detail::strong, Role::strong), std::pair(detail::weak, Role::weak),
        std::pair(detail::particle_to_local, Role::exchanged),
        std::pair(detail::multipole_to_particle, Role::exchanged)}) {
    for (const auto& pair : plan.rows[kind][chosen]) add(role, pair.source);
  }
  for (std::size_t ancestor = chosen / 2; ancestor > 0; ancestor /= 2) {
    for (const auto kind : {detail::weak, detail::particle_to_local}) {
      for (const auto& pair : plan.rows[kind][ancestor]) add(Role::inherited, pair.source);
    }
  }
  return mesh;
}

}  // namespace bench
