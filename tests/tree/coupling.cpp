// The pyramid and its connectivity, on every kind of cloud.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "fmm/tree/connectivity.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace {

using namespace fmm::detail;

template <class Real, int Dim>
Pyramid<Real, Dim> pyramid_of(const Eigen::MatrixXd& x, int leaf_size) {
  Pyramid<Real, Dim> pyramid;
  PyramidBuilder<Real, Dim>().build(MatrixView<const double>{x.data(), Dim, x.cols(), 1, Dim}, 0,
                                    pyramid_depth<Real>(x.cols(), leaf_size), 2, pyramid);
  return pyramid;
}

// The least and the greatest distance from `centre` to the points of `blocks`.
template <class Real, int Dim>
std::array<double, 2> distances(const Pyramid<Real, Dim>& pyramid, BlockRange blocks,
                                const std::type_identity_t<std::array<double, Dim>>& centre) {
  std::array<double, 2> range{1e300, 0};
  for (std::size_t i = blocks.begin * block_size<Real>; i < blocks.end * block_size<Real>; ++i) {
    double sum = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double d =
          pyramid.points.coordinates[blocked_offset<Real>(i, Dim) + axis * block_size<Real>] -
          centre[axis];
      sum += d * d;
    }
    range = {std::min(range[0], std::sqrt(sum)), std::max(range[1], std::sqrt(sum))};
  }
  return range;
}

template <class Real, int Dim>
void check_pyramid(const Eigen::MatrixXd& x) {
  const auto pyramid = pyramid_of<Real, Dim>(x, 40);
  const auto& points = pyramid.points;
  std::vector<int> seen(points.original.size(), 0);
  int misplaced = 0;
  for (std::size_t i = 0; i < seen.size(); ++i) {
    ++seen.at(points.original[i]);
    for (int axis = 0; axis < Dim; ++axis) {
      const auto given = static_cast<Real>(x(axis, std::min(points.original[i], points.size - 1)));
      misplaced +=
          points.coordinates[blocked_offset<Real>(i, Dim) + axis * block_size<Real>] != given;
    }
  }
  CHECK(misplaced == 0);
  CHECK(std::count(seen.begin(), seen.end(), 1) == std::ssize(seen));

  int unbalanced = 0;
  int loose = 0;
  for (std::size_t i = 1; i < pyramid.boxes.size(); ++i) {
    const Box<Dim>& box = pyramid.boxes[i];
    unbalanced += std::abs(box.blocks.size() - std::ldexp(points.blocks(), -box.level)) >= 1;
    unbalanced += box.is_leaf() != (box.level == pyramid.depth);
    unbalanced += box.is_leaf() && box.blocks.size() * block_size<Real> > 40;
    loose +=
        std::abs(distances(pyramid, box.blocks, box.centre)[1] - box.radius) > 1e-6 * box.radius;
  }
  CHECK(unbalanced == 0);
  CHECK(loose == 0);
}

template <int Dim>
struct Tally {
  std::vector<int> met;  // by pair of leaves
  int violations = 0;
  std::array<int, coupling_kinds> counts{};
};

// Couples two pyramids, checks the criterion of every pair, and counts how often leaves meet.
template <int Dim>
Tally<Dim> tally(const Pyramid<double, Dim>& targets, const Pyramid<double, Dim>& sources,
                 const CouplingRules& rules) {
  Connectivity rows;
  const auto accept = [](PairGeometry<Dim>&, Index, Index) {
    return Verdict{Verdict::expand, {1, 1, 1, 1}};
  };
  connect(targets, view_of(sources), {1}, rules, Judge<Dim>(accept), 2, rows);
  const Index columns = sources.first_leaf();
  Tally<Dim> result{std::vector<int>(static_cast<std::size_t>(targets.first_leaf()) * columns, 0)};
  const auto leaves = [](const Pyramid<double, Dim>& pyramid, Index box) {
    const int height = pyramid.depth - pyramid.boxes[box].level;
    return std::array{(box << height) - pyramid.first_leaf(),
                      ((box + 1) << height) - pyramid.first_leaf()};
  };
  const double theta = rules.theta * (1 + 1e-12);
  for (int kind = 0; kind < coupling_kinds; ++kind) {
    for (Index t = 1; t < targets.boxes.size(); ++t) {
      for (const Coupling& pair : rows[kind][t]) {
        const Box<Dim>& a = targets.boxes[t];
        const Box<Dim>& b = sources.boxes[pair.source];
        const double d = std::sqrt(squared_distance(a, b));
        const std::array<bool, coupling_kinds> holds{
            std::max(a.radius, b.radius) + theta * std::min(a.radius, b.radius) <= theta * d &&
                (rules.parent_coupling || targets.depth - a.level == sources.depth - b.level),
            a.is_leaf() && b.is_leaf(),
            kind == particle_to_local &&
                a.radius <= theta * distances(sources, b.blocks, a.centre)[0],
            kind == multipole_to_particle &&
                b.radius <= theta * distances(targets, a.blocks, b.centre)[0],
            d + a.radius + b.radius == 0,
            false};
        result.violations += holds[kind] ? 0 : 1;
        ++result.counts[kind];
        for (Index i = leaves(targets, t)[0]; i < leaves(targets, t)[1]; ++i) {
          for (Index j = leaves(sources, pair.source)[0]; j < leaves(sources, pair.source)[1];
               ++j) {
            ++result.met[i * columns + j];
            if (kind == strong && rules.mutual && i != j) ++result.met[j * columns + i];
          }
        }
      }
    }
  }
  return result;
}

template <int Dim>
void check_couplings() {
  support::Random random(2);
  for (const std::string& name : support::cloud_names()) {
    const auto sources = pyramid_of<double, Dim>(support::make_cloud(name, Dim, 2000, random), 16);
    const auto targets =
        pyramid_of<double, Dim>(support::make_cloud("normal", Dim, 700, random), 16);
    for (int choice = 0; choice < 8; ++choice) {
      INFO(name << ", rules " << choice);
      const CouplingRules rules{support::uniform(random, 0.4, 0.8), choice % 2 == 0,
                                choice / 2 % 2 == 0, choice / 4 == 0};
      const auto result = tally(rules.mutual ? sources : targets, sources, rules);
      CHECK(result.violations == 0);
      CHECK(std::count(result.met.begin(), result.met.end(), 1) == std::ssize(result.met));
      if (!rules.exchanged_criterion)
        CHECK(result.counts[particle_to_local] + result.counts[multipole_to_particle] == 0);
    }
  }
}

}  // namespace

TEST_CASE("the pyramid is balanced, and its balls are tight", "[tree]") {
  support::Random random(1);
  for (const std::string& name : support::cloud_names()) {
    for (const int count : {1, 17, 100, 9001}) {
      INFO(name << ", " << count << " points");
      check_pyramid<double, 3>(support::make_cloud(name, 3, count, random));
      check_pyramid<float, 2>(support::make_cloud(name, 2, count, random));
    }
  }
}

TEST_CASE("an even box is split at the median of its longest side", "[tree]") {
  support::Random random(1);
  Eigen::MatrixXd x = support::make_cloud("uniform", 3, 1600, random);
  for (Eigen::Index i = 0; i < x.cols(); ++i) x(1, i) = static_cast<double>(i * 7 % 1600);
  const auto boxes = pyramid_of<double, 3>(x, 64).boxes;
  CHECK(boxes[2].centre[1] + boxes[2].half_sides[1] == 799);
  CHECK(boxes[3].centre[1] - boxes[3].half_sides[1] == 800);
}

TEST_CASE("every pair of leaves is coupled once, and every far pair meets the criterion",
          "[tree]") {
  check_couplings<2>();
  check_couplings<3>();
}

TEST_CASE("each refinement of the plain rule saves pairs", "[tree]") {
  support::Random random(3);
  const auto pyramid = pyramid_of<double, 3>(support::make_cloud("plummer", 3, 6000, random), 16);
  const auto all = tally(pyramid, pyramid, {0.6, true, true, true}).counts;
  CHECK(all[weak] < tally(pyramid, pyramid, {0.6, false, true, true}).counts[weak]);
  CHECK(all[strong] < tally(pyramid, pyramid, {0.6, true, false, true}).counts[strong]);
}
