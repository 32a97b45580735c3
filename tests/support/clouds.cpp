#include "support/clouds.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <map>
#include <numbers>

namespace support {
namespace {

using Point = std::vector<double>;
using Draw = std::function<void(Point&, Eigen::Index i, Random&)>;

double normal(Random& random) { return std::normal_distribution<double>()(random); }

void at_radius(Point& x, double radius, Random& random) {
  double length = 0;
  for (double& c : x) length = std::hypot(length, c = normal(random));
  for (double& c : x) c *= radius / length;
}

double plummer_radius(Random& random) {
  return 0.02 / std::sqrt(std::pow(uniform(random, 1e-9, 0.999), -2.0 / 3) - 1);
}

// A draw of each coordinate on its own.
Draw each(double (*coordinate)(Random&)) {
  return [coordinate](Point& x, Eigen::Index, Random& random) {
    for (double& c : x) c = coordinate(random);
  };
}

// Twenty places, each with a spread about it.
Draw around_sites(double spread) {
  return [spread](Point& x, Eigen::Index, Random& random) {
    Random site(random() % 20);
    for (double& c : x) c = uniform(site) + spread * normal(random);
  };
}

const std::map<std::string, Draw>& draws() {
  static const std::map<std::string, Draw> all{
      {"uniform", each([](Random& r) { return uniform(r); })},
      {"normal", each([](Random& r) { return 0.5 + 0.1 * normal(r); })},
      {"graded", each([](Random& r) { return 0.5 + 0.5 * std::tanh(uniform(r, -5, 5)); })},
      {"grid", each([](Random& r) { return static_cast<double>(r() % 16) / 16; })},
      {"dust", each([](Random& r) {
         double c = 0;
         for (int digit = 0; digit < 10; ++digit) c = (c + static_cast<double>(r() % 2) * 2) / 3;
         return c;
       })},
      {"clumps", around_sites(1e-4)},
      // A tenth of the points lie 1e-7 from the point before them.
      {"binaries",
       [](Point& x, Eigen::Index i, Random& r) {
         const Point before = x;
         at_radius(x, i % 10 == 1 ? 1e-7 : plummer_radius(r), r);
         for (std::size_t axis = 0; axis < x.size() && i % 10 == 1; ++axis) x[axis] += before[axis];
       }},
      // Most points lie in eight cusps of many sizes, and the rest in the void between them.
      {"halos",
       [](Point& x, Eigen::Index, Random& r) {
         const auto halo = r() % 12;
         Random site(halo);
         const double share = std::sqrt(uniform(r, 0, 0.98));
         at_radius(x, std::pow(10, uniform(site, -5, -2.5)) * share / (1 - share), r);
         for (double& c : x) c += uniform(halo < 8 ? site : r);
       }},
      {"copies", around_sites(0)},
      {"sphere", [](Point& x, Eigen::Index, Random& r) { at_radius(x, 0.5, r); }},
      {"logradial",
       [](Point& x, Eigen::Index, Random& r) { at_radius(x, std::pow(10, -6 * uniform(r)), r); }},
      {"plummer", [](Point& x, Eigen::Index, Random& r) { at_radius(x, plummer_radius(r), r); }},
      {"layer",
       [](Point& x, Eigen::Index, Random& r) {
         for (double& c : x) c = uniform(r);
         x.back() = 0.5 + 0.01 * normal(r);
       }},
      {"line",
       [](Point& x, Eigen::Index, Random& r) {
         const double t = uniform(r);
         for (std::size_t axis = 0; axis < x.size(); ++axis)
           x[axis] = t / static_cast<double>(axis + 1);
       }},
      {"outliers", [](Point& x, Eigen::Index i, Random& r) {
         for (double& c : x) c = i % 200 == 0 ? 1e3 * normal(r) : uniform(r);
       }}};
  return all;
}

// Equal steps around a circle, or along the golden spiral on a sphere.
Eigen::MatrixXd ring(int dim, Eigen::Index count) {
  constexpr double turn = 2 * std::numbers::pi;
  Eigen::MatrixXd points(dim, count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const double share = (static_cast<double>(i) + 0.5) / static_cast<double>(count);
    const double angle = turn * (dim == 2 ? share : static_cast<double>(i) * std::numbers::phi);
    const double radius = dim == 2 ? 0.5 : std::sqrt(share * (1 - share));
    points(0, i) = radius * std::cos(angle);
    points(1, i) = radius * std::sin(angle);
    if (dim == 3) points(2, i) = share - 0.5;
  }
  return points;
}

Eigen::MatrixXd make_regular_cloud(const std::string& name, int dim, Eigen::Index count,
                                   Random& random) {
  if (name == "ring") return ring(dim, count);
  const int side = std::max(2, static_cast<int>(std::pow(count, 1.0 / dim)));
  Eigen::MatrixXd points = lattice(dim, side);
  if (name == "jittered") {
    const double jitter = std::pow(10, uniform(random, -9, -0.7)) / side;
    for (Eigen::Index i = 0; i < points.size(); ++i) points(i) += uniform(random, -jitter, jitter);
  }
  for (int axis = 1; name == "turned" && axis < dim; ++axis) {
    const auto turn = std::polar(0.85, uniform(random, 0, std::numbers::pi));
    for (Eigen::Index i = 0; i < points.cols(); ++i) {
      const auto z = turn * std::complex(points(axis - 1, i), points(axis, i));
      points(axis - 1, i) = z.real();
      points(axis, i) = z.imag();
    }
  }
  return points;
}

}  // namespace

double uniform(Random& random, double low, double high) {
  return std::uniform_real_distribution<double>(low, high)(random);
}

Eigen::MatrixXd mixed_signs(Random& random, Eigen::Index rows, Eigen::Index cols) {
  Eigen::MatrixXd values(rows, cols);
  for (Eigen::Index i = 0; i < values.size(); ++i) values(i) = uniform(random, -1, 1);
  return values;
}

const std::vector<std::string>& cloud_names() {
  static const auto names = [] {
    std::vector<std::string> all;
    for (const auto& entry : draws()) all.push_back(entry.first);
    return all;
  }();
  return names;
}

const std::vector<std::string>& regular_cloud_names() {
  static const std::vector<std::string> names{"grid", "lattice", "jittered", "turned", "ring"};
  return names;
}

Eigen::MatrixXd make_cloud(const std::string& name, int dim, Eigen::Index count, Random& random) {
  if (!draws().contains(name) && std::ranges::count(regular_cloud_names(), name) > 0) {
    return make_regular_cloud(name, dim, count, random);
  }
  const Draw& draw = draws().at(name);
  Eigen::MatrixXd points(dim, count);
  Point x(dim);
  for (Eigen::Index i = 0; i < count; ++i) {
    draw(x, i, random);
    for (int axis = 0; axis < dim; ++axis) points(axis, i) = x[axis];
  }
  return points;
}

Eigen::MatrixXd moved(Eigen::MatrixXd points, double factor, double offset) {
  for (Eigen::Index i = 0; i < points.size(); ++i) points(i) = factor * points(i) + offset;
  return points;
}

Eigen::MatrixXd lattice(int dim, int side) {
  Eigen::MatrixXd points(dim, (dim == 3 ? side : 1) * side * side);
  for (int i = 0; i < points.cols(); ++i) {
    for (int axis = 0, rest = i; axis < dim; ++axis, rest /= side) {
      points(axis, i) = static_cast<double>(rest % side) / (side - 1);
    }
  }
  return points;
}

const std::vector<std::string>& strength_names() {
  static const std::vector<std::string> names{"mixed", "positive", "alternating",
                                              "one",   "decades",  "black-hole"};
  return names;
}

Eigen::MatrixXd make_strengths(const std::string& name, int size, Eigen::Index count,
                               Random& random) {
  Eigen::MatrixXd values = mixed_signs(random, size, count);
  const auto chosen = static_cast<Eigen::Index>(uniform(random) * static_cast<double>(count));
  for (Eigen::Index i = 0; i < count; ++i) {
    const double decades = std::pow(10, uniform(random, -10, 10));
    for (int c = 0; c < size; ++c) {
      double& q = values(c, i);
      if (name == "positive") q = std::abs(q);
      if (name == "alternating") q = i % 2 == 0 ? 1 : -1;
      if (name == "one" && i != chosen) q = 0;
      if (name == "decades") q *= decades;
      if (name == "black-hole") q = i == chosen ? 1 + static_cast<double>(count) / 20 : 1;
    }
  }
  return values;
}

}  // namespace support
