#include "paper/experiments.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <limits>
#include <numbers>
#include <stdexcept>

#include "paper/solvers.hpp"

namespace bench {
namespace {

// What the paper runs with, but for the size of the leaves.
constexpr fmm::Options paper_options{.theta = 0.5, .order = 20};
// The textbook stencil, of 9 strong and 27 weak cells. At 0.5 the mesh would have 13 and 39, and
// spend time on more digits than the median splits get.
constexpr fmm::Options mesh_options{.theta = 0.55, .order = 20};
// Leaves of 12 to 24 points, for the paper's "about 20".
constexpr int paper_leaf_size = 24;

std::size_t scaled_size(double points, double scale) {
  return std::max<std::size_t>(100, std::llround(points * scale));
}

// Points of total mass 1, with the direct sum at a sample of them.
class System {
 public:
  System(Cloud points, std::size_t samples)
      : cloud(std::move(points)),
        masses(cloud.size(), 1.0 / cloud.size()),
        exact_(sum_at_first(cloud, masses, samples)) {}

  // Relative, in ℓ₂.
  double error(const Solution& solution) const {
    double error = 0, norm = 0;
    for (std::size_t i = 0; i < exact_.size(); ++i) {
      error += std::norm(solution.values[i] - exact_[i]);
      norm += std::norm(exact_[i]);
    }
    return std::sqrt(error / norm);
  }

  // The largest relative error at any one point.
  double worst_error(const Solution& solution) const {
    double worst = 0;
    for (std::size_t i = 0; i < exact_.size(); ++i) {
      worst = std::max(worst, std::abs(solution.values[i] / exact_[i] - 1.0));
    }
    return worst;
  }

  const Cloud cloud;
  const std::vector<double> masses;

 private:
  Values exact_;
};

void note(std::vector<Record>& table, const std::string& name, const Figures& figures) {
  std::printf("  %-16s", name.c_str());
  for (const auto& [column, value] : figures) {
    std::printf(" %s=%s", column.c_str(), format(value).c_str());
  }
  std::puts("");
  std::fflush(stdout);
  table.push_back({name, figures});
}

struct Series {
  double theta;
  std::vector<int> orders;
};

void measure_errors(const Folder& folder, int dim, std::size_t points, int leaf_size,
                    const std::vector<Series>& all_series) {
  std::vector<Record> table;
  std::vector<Chart> charts;
  for (const int falloff : {0, 1}) {
    const System system(make_ball(dim, points, falloff), 1000);
    const std::string name = falloff == 0 ? "uniform" : "density 1/r";
    const auto measure = [&](const std::string& label, const fmm::Options& options) {
      const Solution solution = sum_adaptively(system.cloud, system.masses, options);
      const double theta = *options.theta;
      note(table, label,
           {{"theta", theta},
            {"p", *options.order},
            {"error", system.error(solution)},
            {"worst_error", system.worst_error(solution)},
            {"bound", std::pow(theta, *options.order + 1) / std::pow(1 - theta, 2)},
            {"seconds", solution.seconds}});
      return table.back().figures;
    };
    Chart chart{"set title '" + std::to_string(points) + " points in the unit " +
                (dim == 2 ? "disc, " : "ball, ") + name + "'\n" +
                "set logscale y; set format y '%.0e'; set yrange [1e-16:10]; set xrange [0:*]\n"
                "set xlabel 'order p'; set ylabel 'relative error'; set key bottom left"};
    int colour = 0;
    for (const auto& [theta, orders] : all_series) {
      Curve errors{"θ = " + format(theta), line_style(colour)};
      Curve bound{colour == 2 ? "bounds" : "", "lines dt 2 " + line_colour(colour)};
      for (const int order : orders) {
        const Figures figures =
            measure(name, {.theta = theta, .order = order, .leaf_size = leaf_size});
        errors.points.push_back({1.0 * order, figure(figures, "error")});
        bound.points.push_back({1.0 * order, figure(figures, "bound")});
      }
      chart.curves.insert(chart.curves.end(), {errors, bound});
      ++colour;
    }
    charts.push_back(chart);

    fmm::Options plain = paper_options;
    plain.leaf_size = leaf_size;
    plain.parent_coupling = plain.exchanged_criterion = false;
    measure(name + " plain", plain);
  }
  const std::string file = "errors_" + std::to_string(dim) + 'd';
  folder.write_table(file, table);
  folder.draw(file, charts);
}

struct Timing {
  double seconds = std::numeric_limits<double>::infinity();
  double error = 0;
  int setting = 0;
};

// The best of up to three runs. A sum that is wrong gets no time.
template <class Solve>
Timing time_checked(const System& system, int setting, const Solve& solve) {
  Timing timing{.setting = setting};
  double spent = 0;
  for (int run = 0; run < 3 && spent < 0.6; ++run) {
    const Solution solution = solve(setting);
    spent += solution.seconds;
    timing.seconds = std::min(timing.seconds, solution.seconds);
    timing.error = system.error(solution);
  }
  if (!(timing.error <= 1e-6)) throw std::runtime_error("a sum errs by " + format(timing.error));
  return timing;
}

// Walks from the setting `start` in either direction, for as long as the time falls.
template <class Solve>
Timing time_tuned(const System& system, int start, int least, int most, const Solve& solve) {
  Timing best = time_checked(system, start, solve);
  for (const int step : {1, -1}) {
    for (int next = start + step; next >= least && next <= most; next += step) {
      const Timing timing = time_checked(system, next, solve);
      if (timing.seconds >= best.seconds) break;
      best = timing;
    }
    if (best.setting != start) break;
  }
  return best;
}

}  // namespace

void draw_mesh(const Folder& folder, double /*scale*/) {
  const Cloud cloud = make_ball(2, 1 << 18, 1);
  std::vector<Chart> charts;
  for (const bool refined : {false, true}) {
    fmm::Options options = paper_options;
    options.leaf_size = 1024;
    options.parent_coupling = options.exchanged_criterion = refined;
    const auto filled = [](const std::string& colour) {
      return "boxxyerror fc rgb '" + colour + "' fs transparent solid 0.7 border lc rgb 'black'";
    };
    Chart chart{std::string("set title '") + (refined ? "With the refinements" : "The plain rule") +
                    "'\nset size ratio -1; unset grid; set xrange [-1.02:1.02]\n"
                    "set yrange [-1.02:1.02]; set key below samplen 1; unset tics; unset border",
                {{"", "boxxyerror fs empty lc rgb '#aaaaaa'"},
                 {"weak to an ancestor", filled("#e8f0f8")},
                 {"weak", filled("#888888")},
                 {"exchanged", filled("#56b4e9")},
                 {"strong", filled("#e69f00")},
                 {"the box", filled("black")}}};
    for (const auto& [role, centre, half] : mesh_around(cloud, options, {0.25, 0.2})) {
      chart.curves[static_cast<int>(role)].points.push_back(
          {centre[0], centre[1], half[0], half[1]});
    }
    std::printf("  %s:", refined ? "refined" : "plain");
    for (const Role role : {Role::inherited, Role::weak, Role::exchanged, Role::strong}) {
      const Curve& boxes = chart.curves[static_cast<int>(role)];
      std::printf(" %zu %s;", boxes.points.size(), boxes.title.c_str());
    }
    std::puts("");
    charts.push_back(chart);
  }
  folder.draw("mesh", charts);
}

void measure_errors_2d(const Folder& folder, double scale) {
  measure_errors(folder, 2, scaled_size(1e6, scale), paper_leaf_size,
                 {{0.25, {2, 6, 10, 14, 18}},
                  {0.5, {2, 6, 12, 20, 28, 36}},
                  {std::numbers::sqrt2 / 2, {2, 6, 12, 20, 28, 36, 44}}});
}

void measure_errors_3d(const Folder& folder, double scale) {
  measure_errors(folder, 3, scaled_size(5e4, scale), 64,
                 {{0.25, {2, 5, 8, 11, 14}},
                  {0.5, {2, 6, 10, 15, 20}},
                  {std::numbers::sqrt2 / 2, {2, 6, 10, 15, 20, 25}}});
}

void measure_adaptivity(const Folder& folder, double scale) {
  constexpr int deepest = 12;      // 17 million cells
  constexpr double patience = 30;  // the speed-up past which the fixed depth is too slow to time
  const std::size_t points = scaled_size(2e5, scale);
  Chart chart{"set title 'Median splits against a uniform mesh, " + std::to_string(points) +
              " points'\nset logscale xy; set xrange [1.5:2e-4]; set yrange [0.5:*]\n"
              "set xlabel 'σ'; set ylabel 'speed-up'; set key top left Left reverse opaque\n"
              "set ytics (0.5, 1, 2, 5, 10, 20, 50, 100, 200)\n"
              "set arrow from graph 0, first 1 to graph 1, first 1 nohead"};
  std::vector<Record> table;
  for (const bool layer : {false, true}) {
    const std::string name = layer ? "layer" : "normal";
    Curve fixed{name + ", depth fixed", line_style(layer, true)};
    Curve tuned{name + ", best depth", line_style(layer)};
    Timing adaptive{.setting = 6};
    Timing uniform{.setting = std::max(2, static_cast<int>(std::log2(points / 32.0) / 2))};
    int fixed_depth = 0;
    for (const double sigma : {1.0, 0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4}) {
      const System system(make_clipped_normal(points, layer ? 0 : sigma, sigma), 300);
      const auto on_mesh = [&](int depth) {
        return sum_uniformly(system.cloud, system.masses, mesh_options, depth);
      };
      adaptive = time_tuned(system, adaptive.setting, 4, 9, [&](int leaf_bits) {
        fmm::Options options = paper_options;
        options.leaf_size = 1 << leaf_bits;
        return sum_adaptively(system.cloud, system.masses, options);
      });
      uniform = time_tuned(system, uniform.setting, 2, deepest, on_mesh);
      tuned.points.push_back({sigma, uniform.seconds / adaptive.seconds});
      Figures figures{{"sigma", sigma},
                      {"seconds", adaptive.seconds},
                      {"error", adaptive.error},
                      {"leaf_size", 1 << adaptive.setting},
                      {"mesh_seconds", uniform.seconds},
                      {"mesh_error", uniform.error},
                      {"depth", uniform.setting}};
      if (fixed.points.empty()) fixed_depth = uniform.setting;
      if (fixed.points.empty() || fixed.points.back()[1] < patience) {
        const Timing timing =
            fixed_depth == uniform.setting ? uniform : time_checked(system, fixed_depth, on_mesh);
        fixed.points.push_back({sigma, timing.seconds / adaptive.seconds});
        figures.emplace_back("fixed_depth_seconds", timing.seconds);
      }
      note(table, name, figures);
    }
    chart.curves.insert(chart.curves.end(), {fixed, tuned});
  }
  folder.write_table("adaptivity", table);
  folder.draw("adaptivity", {chart});
}

void measure_scaling(const Folder& folder, double scale) {
  constexpr double sigma = 0.01;
  std::vector<Chart> charts{
      {"set title 'Time against size'; set logscale xy; set format x '%.0e'\n"
       "set xlabel 'points'; set ylabel 'CPU time (s)'; set format y '%g'\n"
       "set key top left Left reverse"},
      {"set title 'The same, for each point'; unset logscale y; set yrange [0:*]\n"
       "set ylabel 'CPU time a point (µs)'; unset key"}};
  std::vector<Record> table;
  int colour = 0;
  for (const std::string name : {"uniform", "normal", "layer"}) {
    const std::size_t first = charts[0].curves.size();
    for (Chart& chart : charts) {
      chart.curves.push_back({name + ", p = 20", line_style(colour)});
      chart.curves.push_back({name + ", tolerance 1e-6", line_style(colour, true)});
    }
    ++colour;
    for (const double size : {1e4, 3e4, 1e5, 3e5, 1e6, 2e6, 5e6}) {
      const std::size_t points = scaled_size(size, scale);
      const System system(
          make_clipped_normal(points, name == "normal" ? sigma : 0, name == "uniform" ? 0 : sigma),
          100);
      Figures figures{{"points", points}};
      for (const int automatic : {0, 1}) {
        const Timing timing = time_checked(system, 0, [&](int) {
          return sum_adaptively(system.cloud, system.masses,
                                automatic ? fmm::Options{} : paper_options);
        });
        const double n = figure(figures, "points");
        charts[0].curves[first + automatic].points.push_back({n, timing.seconds});
        charts[1].curves[first + automatic].points.push_back({n, 1e6 * timing.seconds / n});
        figures.emplace_back(automatic ? "default_seconds" : "seconds", timing.seconds);
        figures.emplace_back(automatic ? "default_error" : "error", timing.error);
      }
      note(table, name, figures);
    }
  }
  folder.write_table("scaling", table);
  folder.draw("scaling", charts);
}

}  // namespace bench
