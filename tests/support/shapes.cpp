#include "support/shapes.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <numbers>

namespace support {
namespace {

using Eigen::Index;
using Vector = Eigen::Vector3d;  // z is 0 in the plane

constexpr double turn = 2 * std::numbers::pi;

struct Node {
  Vector place;
  Vector normal;
  Vector tangent;
  double weight = 1;
};
using Nodes = std::vector<Node>;

// A rule on [0, 1]: places and weights.
using Rule = std::vector<std::array<double, 2>>;

Rule midpoints(Index count) {
  const auto n = static_cast<double>(count);
  Rule rule(count);
  for (Index i = 0; i < count; ++i) rule[i] = {(static_cast<double>(i) + 0.5) / n, 1 / n};
  return rule;
}

// Panels of four Gauss-Legendre nodes. They end at (i / panels)^grading.
Rule gauss_panels(Index count, double grading = 1) {
  const Index panels = std::max<Index>(1, count / 4);
  const auto end = [&](Index i) {
    return std::pow(static_cast<double>(i) / static_cast<double>(panels), grading);
  };
  Rule rule;
  for (Index i = 0; i < panels; ++i) {
    const double half = (end(i + 1) - end(i)) / 2;
    for (const int node : {-2, -1, 1, 2}) {
      const double outer = std::abs(node) == 2 ? 1 : -1;
      const double x = std::copysign(std::sqrt((3 + outer * 2 * std::sqrt(1.2)) / 7), node);
      rule.push_back({end(i) + half * (1 + x), half * (18 - outer * std::sqrt(30.0)) / 36});
    }
  }
  return rule;
}

Vector polar(double radius, double angle, double height = 0) {
  return {radius * std::cos(angle), radius * std::sin(angle), height};
}

// A unit vector at right angles to `v`, and level.
Vector level_normal(const Vector& v) { return polar(1, std::atan2(-v.x(), v.y())); }

Node in_volume(const Vector& place) { return {place, place.normalized(), level_normal(place)}; }

Vector any_direction(int dim, Random& random) {
  const double z = dim == 3 ? uniform(random, -1, 1) : 0;
  return polar(std::sqrt(1 - z * z), uniform(random, 0, turn), z);
}

Vector any_place(int dim, Random& random) {
  Vector place = Vector::Zero();
  for (int axis = 0; axis < dim; ++axis) place[axis] = uniform(random, -0.5, 0.5);
  return place;
}

Nodes curve(const Rule& rule, const std::function<Vector(double angle)>& at) {
  Nodes nodes;
  for (const auto& [t, weight] : rule) {
    const Vector chord = at(turn * t + 1e-5) - at(turn * t - 1e-5);
    nodes.push_back({at(turn * t), level_normal(chord), chord.normalized(), weight * chord.norm()});
  }
  return nodes;
}

// A star in the plane, which in space also rises and falls.
Nodes star(int dim, const Rule& rule, Random& random) {
  const auto arms = static_cast<double>(3 + random() % 5);
  const double depth = uniform(random, 0.05, 0.15);
  return curve(rule, [=](double t) {
    return polar(0.45 + depth * std::cos(arms * t), t, dim == 3 ? depth * std::sin(arms * t) : 0);
  });
}

// A helix of any width; in the plane, a spiral.
Nodes helix(int dim, Index count, Random& random) {
  const auto windings = static_cast<double>(2 + random() % 7);
  const double radius = std::pow(10, uniform(random, -2.3, -0.5));
  return curve(midpoints(count), [=](double t) {
    return dim == 3 ? polar(radius, windings * t, t / turn - 0.5)
                    : polar(0.1 + 0.4 * t / turn, windings * t);
  });
}

// A torus with the rule along both angles; in the plane, the two circles of an annulus.
Nodes torus(int dim, Index count, const std::function<Rule(Index)>& rule_of, Random& random) {
  const double tube = uniform(random, 0.05, 0.2);
  const Rule across =
      dim == 2 ? Rule{{0, 0.5}, {0.5, 0.5}} : rule_of(static_cast<Index>(std::sqrt(count) / 2));
  const Rule along = rule_of(count / std::ssize(across));
  Nodes nodes;
  for (const auto& [v, v_weight] : across) {
    for (const auto& [u, u_weight] : along) {
      const Vector normal = polar(std::cos(turn * v), turn * u, std::sin(turn * v));
      const Vector place = polar(0.35, turn * u) + tube * normal;
      nodes.push_back({place, normal, level_normal(place),
                       u_weight * v_weight * std::hypot(place.x(), place.y())});
    }
  }
  return nodes;
}

// Circles of latitude, which crowd at the poles; in the plane, a disc of such circles.
Nodes globe(int dim, Index count, Random& /*random*/) {
  const auto circles = static_cast<Index>(std::sqrt(count / 2));
  Nodes nodes;
  for (const auto& latitude : midpoints(circles)) {
    const double angle = latitude[0] * turn / 2;
    const double radius = dim == 3 ? std::sin(angle) / 2 : latitude[0] / 2;
    for (const auto& longitude : midpoints(2 * circles)) {
      nodes.push_back(
          in_volume(polar(radius, turn * longitude[0], std::cos(angle) * (dim - 2) / 2)));
      nodes.back().weight = radius;
    }
  }
  return nodes;
}

Nodes from_cloud(const Eigen::MatrixXd& points, double centre) {
  Nodes nodes;
  for (Index i = 0; i < points.cols(); ++i) {
    Vector place = Vector::Zero();
    for (Index axis = 0; axis < points.rows(); ++axis) place[axis] = points(axis, i) - centre;
    nodes.push_back(in_volume(place));
  }
  return nodes;
}

Nodes grid(int dim, Index count, Random& /*random*/) {
  const int side = 2 * static_cast<int>(std::ceil(std::pow(count, 1.0 / dim) / 2));
  return from_cloud(moved(lattice(dim, side), 1 - 1.0 / side, 0.5 / side), 0.5);
}

// Triples of a centre and two arms at this angle, turned at random.
Nodes triples(int dim, Index count, double angle, Random& random) {
  const double bond = std::pow(10, uniform(random, -3, -1.7));
  Nodes nodes;
  while (std::ssize(nodes) < count) {
    const Vector centre = any_place(dim, random);
    const Vector arm = any_direction(dim, random);
    const Vector other = std::cos(angle) * arm + std::sin(angle) * level_normal(arm);
    const Node first = in_volume(centre);
    nodes.insert(nodes.end(), {first, first, first});
    nodes.end()[-2].place += bond * arm;
    nodes.end()[-1].place += bond * other;
  }
  return nodes;
}

// Random points, of which five all but touch another.
Nodes close_pairs(int dim, Index count, Random& random) {
  Nodes nodes = from_cloud(make_cloud("uniform", dim, count, random), 0.5);
  const double gap = std::pow(10, uniform(random, -11, -5));
  for (std::size_t i = 0; i < 10; i += 2) {
    nodes.at(i + 1).place = nodes.at(i).place + gap * any_direction(dim, random);
  }
  return nodes;
}

const std::map<std::string, std::function<Nodes(int, Index, Random&)>>& makers() {
  static const std::map<std::string, std::function<Nodes(int, Index, Random&)>> all{
      {"grid", grid},
      {"ring", [](int, Index n,
                  Random&) { return curve(midpoints(n), [](double t) { return polar(0.5, t); }); }},
      {"ellipse",
       [](int dim, Index n, Random& r) {
         const double width = uniform(r, 0.05, 0.4);
         return curve(midpoints(n), [=](double t) {
           return Vector(0.5 * std::cos(t), width * std::sin(t), (dim - 2) * 0.2 * std::cos(t));
         });
       }},
      {"star", [](int dim, Index n, Random& r) { return star(dim, midpoints(n), r); }},
      {"helix", helix},
      {"graded-panels",
       [](int dim, Index n, Random& r) { return star(dim, gauss_panels(n, 2), r); }},
      {"sphere",
       [](int dim, Index n, Random& r) { return from_cloud(make_cloud("ring", dim, n, r), 0); }},
      {"globe", globe},
      {"torus", [](int dim, Index n, Random& r) { return torus(dim, n, midpoints, r); }},
      {"panels",
       [](int dim, Index n, Random& r) {
         return torus(
             dim, n, [](Index nodes) { return gauss_panels(nodes); }, r);
       }},
      {"molecules", [](int dim, Index n, Random& r) { return triples(dim, n, 1.91, r); }},
      {"stencils", [](int dim, Index n, Random& r) { return triples(dim, n, turn / 2, r); }},
      {"close-pairs", close_pairs}};
  return all;
}

}  // namespace

const std::vector<std::string>& shape_names() {
  static const auto names = [] {
    std::vector<std::string> all;
    for (const auto& entry : makers()) all.push_back(entry.first);
    return all;
  }();
  return names;
}

Shape make_shape(const std::string& name, int dim, Index count, Random& random) {
  const Nodes nodes = makers().at(name)(dim, count, random);
  const Index size = std::ssize(nodes);
  const Eigen::MatrixXd blank = Eigen::MatrixXd::Zero(dim, size);
  Shape shape{blank, blank, blank, Eigen::VectorXd(size)};
  double total = 0;
  for (const Node& node : nodes) total += node.weight;
  for (Index i = 0; i < size; ++i) {
    shape.weights[i] = nodes[i].weight / total;
    for (int axis = 0; axis < dim; ++axis) {
      shape.points(axis, i) = nodes[i].place[axis];
      shape.normals(axis, i) = nodes[i].normal[axis];
      shape.tangents(axis, i) = nodes[i].tangent[axis];
    }
  }
  if (name == "molecules" || name == "stencils") shape.neutral_group = {-2, 1, 1};
  return shape;
}

}  // namespace support
