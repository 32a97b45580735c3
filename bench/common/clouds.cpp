#include "common/clouds.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <stdexcept>

namespace bench {
namespace {

using Point = std::array<double, 3>;

// The random numbers for the points of one cloud.
class Dice {
 public:
  Dice(int dim, int part) : dim(dim) {
    for (Point& site : sites_) site = each([&](int) { return uniform(); });
    if (part > 0) bits_.seed(2 * part + 1);  // all parts share the sites
  }

  double uniform() { return static_cast<double>(bits_() >> 11) * 0x1p-53; }
  double normal() { return normal_(bits_); }
  const Point& site(std::size_t among) { return sites_[bits_() % among]; }

  template <class Coordinate>
  Point each(Coordinate coordinate) const {
    Point x{};
    for (int axis = 0; axis < dim; ++axis) x[axis] = coordinate(axis);
    return x;
  }

  Point in_cube() {
    return each([&](int) { return uniform(); });
  }

  // The next node of a lattice that a million points fill as a unit cube. More are stacked on top.
  Point next_node() {
    const std::size_t side = dim == 2 ? 1000 : 100;
    std::size_t rest = nodes_++;
    return each([&](int axis) {
      const std::size_t step = axis + 1 < dim ? rest % side : rest;
      rest /= side;
      return static_cast<double>(step) / static_cast<double>(side);
    });
  }

  Point scattered(const Point& centre, double sigma) {
    return each([&](int axis) { return centre[axis] + sigma * normal(); });
  }

  Point on_sphere(double centre, double radius) {
    const Point x = scattered({}, 1);
    const double stretch = radius / std::sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
    return each([&](int axis) { return centre + stretch * x[axis]; });
  }

  static constexpr std::size_t sites = 1000;
  const int dim;

 private:
  std::mt19937_64 bits_{1};
  std::normal_distribution<double> normal_;
  std::array<Point, sites> sites_{};
  std::size_t nodes_ = 0;
};

// The radius that holds this share of a Plummer sphere's mass.
double plummer_radius(double share) { return 1 / std::sqrt(std::pow(share, -2.0 / 3) - 1); }

double cantor_number(Dice& dice) {
  double x = 0;
  auto digits = static_cast<unsigned>(dice.uniform() * 0x1p20);
  for (int i = 0; i < 20; ++i, digits /= 2) x = (x + 2 * (digits % 2)) / 3;
  return x;
}

// Crowds towards 0 and 1 like a mesh graded for the singularity at an edge.
double graded_number(Dice& dice) {
  const double inset = std::pow(dice.uniform(), 4) / 2;
  return dice.uniform() < 0.5 ? inset : 1 - inset;
}

struct Shape {
  const char* name;
  Point (*draw)(Dice&);
};

constexpr std::array<Shape, 17> shapes{{
    {"uniform", [](Dice& d) { return d.in_cube(); }},
    {"sphere", [](Dice& d) { return d.on_sphere(0.5, 0.499); }},
    {"normal",
     [](Dice& d) {
       return d.scattered({0.5, 0.5, 0.5}, 0.01);
     }},
    {"layer",
     [](Dice& d) {
       return d.each([&](int i) { return i + 1 < d.dim ? d.uniform() : 0.5 + 0.01 * d.normal(); });
     }},
    {"plummer",
     [](Dice& d) {
       return d.on_sphere(0.5, 0.499 * plummer_radius(0.999 * d.uniform()) / plummer_radius(0.999));
     }},
    {"stars", [](Dice& d) { return d.on_sphere(0, plummer_radius(0.999 * d.uniform())); }},
    {"clumps", [](Dice& d) { return d.scattered(d.site(Dice::sites), 1e-4); }},
    {"logradial", [](Dice& d) { return d.on_sphere(0, std::pow(10, -6 * d.uniform())); }},
    {"outliers", [](Dice& d) { return d.uniform() < 1e-3 ? d.scattered({}, 1e3) : d.in_cube(); }},
    {"student", [](Dice& d) { return d.scattered({}, 1 / d.normal()); }},  // with no finite mean
    {"lognormal", [](Dice& d) { return d.each([&](int) { return std::exp(2 * d.normal()); }); }},
    {"dust", [](Dice& d) { return d.each([&](int) { return cantor_number(d); }); }},
    {"graded", [](Dice& d) { return d.each([&](int) { return graded_number(d); }); }},
    {"duplicates", [](Dice& d) { return d.site(Dice::sites); }},
    {"piles", [](Dice& d) { return d.uniform() < 0.5 ? d.site(3) : d.in_cube(); }},
    {"lattice", [](Dice& d) { return d.next_node(); }},
    {"crystal", [](Dice& d) { return d.scattered(d.next_node(), d.dim == 2 ? 2e-5 : 2e-4); }},
}};

template <class Draw>
Cloud draw_cloud(int dim, std::size_t count, Draw draw, int part = 0) {
  Dice dice(dim, part);
  Cloud cloud{dim, std::vector<double>(count * dim)};
  for (std::size_t i = 0; i < count; ++i) {
    const Point x = draw(dice);
    std::copy_n(x.begin(), dim, &cloud.coordinates[i * dim]);
  }
  return cloud;
}

}  // namespace

Cloud Cloud::first(std::size_t count) const {
  return {dim, {coordinates.data(), coordinates.data() + std::min(count, size()) * dim}};
}

std::vector<std::string> cloud_names() {
  std::vector<std::string> names;
  names.reserve(shapes.size());
  for (const Shape& shape : shapes) names.emplace_back(shape.name);
  return names;
}

Cloud make_cloud(const std::string& name, int dim, std::size_t count, int part) {
  for (const Shape& shape : shapes) {
    if (name == shape.name) return draw_cloud(dim, count, shape.draw, part);
  }
  throw std::invalid_argument("there is no cloud " + name);
}

Cloud make_ball(int dim, std::size_t count, double falloff) {
  return draw_cloud(dim, count, [&](Dice& dice) {
    return dice.on_sphere(0, std::pow(dice.uniform(), 1 / (dim - falloff)));
  });
}

Cloud make_clipped_normal(std::size_t count, double sigma_x, double sigma_y) {
  return draw_cloud(2, count, [&](Dice& dice) {
    return dice.each([&](int axis) {
      const double sigma = axis == 0 ? sigma_x : sigma_y;
      double x = 1;
      while (x >= 1) x = sigma > 0 ? std::abs(sigma * dice.normal()) : dice.uniform();
      return x;
    });
  });
}

std::vector<double> mixed_signs(std::size_t count, int part) {
  std::mt19937_64 bits(2 * part + 2);
  std::uniform_real_distribution<double> between(-1, 1);
  std::vector<double> numbers(count);
  for (double& number : numbers) number = between(bits);
  return numbers;
}

}  // namespace bench
