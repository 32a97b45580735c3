#include "suite/cases.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "suite/measure.hpp"
#include "suite/peers.hpp"
#include "suite/register_case.hpp"

namespace bench {
namespace {

using Measure = std::function<Figures(const Problem&)>;

struct Case {
  std::string kernel;
  std::string cloud = "uniform";
  std::size_t points = 0;  // 0 for the main size
  double tolerance = 1e-6;
  int threads = 1;
  std::string variant = "";  // of the recipe
  std::string tag = "";      // what else sets it apart
  bool by_default = true;
};

// The kernels that stand for 3D and 2D where a group does not take all.
constexpr std::array main_kernels{"laplace3d", "cauchy2d"};
constexpr std::array harmonic_kernels{"laplace3d", "cauchy2d", "laplace2d"};

// Each group has its own reference cases, so that it can run alone and its ratios span little time.
class Groups {
 public:
  Groups(const Settings& settings, const Recipes& recipes, Report& report)
      : settings_(settings), recipes_(recipes), report_(report) {}

  void core() {
    for (const std::string kernel : main_kernels) {
      const auto applied = [&](const Case& c, Figures (*measure)(const Problem&) = measure_ours) {
        return add("core", c, [=](Problem problem) {
          problem.applies = 2;
          return measure(problem);
        });
      };
      const std::string base = applied({.kernel = kernel}, measure_shares);
      for (const char* phase :
           {"plan", "apply", "reorder", "near", "upward", "far", "wide_leaves", "downward"}) {
        report_.show_figure(kernel + ", ms", phase, base, phase, {}, 1e3);
      }
      const std::string shares = kernel + ", % of the FMA peak";
      report_.show_figure(shares, "near", base, "near_share", {}, 100);
      report_.show_figure(shares, "of GFLOP/s", base, "peak_GFLOPS");
      report_.show_figure("ns for each M2L", kernel, base, "far_ns");
      report_.show_figure("peak MB", kernel, base, "peak_MB",
                          at_most(kernel == "laplace3d" ? 180 : 160));

      const std::string two = applied({.kernel = kernel, .threads = 2});
      const std::string gain = kernel + ", speed-up";
      report_.show_ratio(gain, "two threads, apply", base, two, "apply", at_least(1.8));
      report_.show_ratio(gain, "plan", base, two, "plan", at_least(1.5));
      for (const auto& [variant, most] : {std::pair("gradient", 2), std::pair("8_sides", 5)}) {
        report_.show_ratio(kernel + ", apply over that of one value", variant,
                           applied({.kernel = kernel, .variant = variant}), base, "apply",
                           at_most(most));
      }
      const std::string wide = applied({.kernel = kernel, .tolerance = 1e-4});
      const std::string narrow = applied({.kernel = kernel, .tolerance = 1e-4, .variant = "float"});
      report_.show_ratio(gain, "float at 1e-4, apply", wide, narrow, "apply", at_least(1.5));
      report_.show_ratio(gain, "whole", wide, narrow, "whole", at_least(1.5));
    }
  }

  void race() {
    const std::size_t fifth = settings_.points / 5;
    race({.kernel = "laplace3d"}, 8);
    race({.kernel = "laplace3d", .cloud = "sphere", .by_default = false}, 20);
    race({.kernel = "laplace3d", .cloud = "plummer", .by_default = false}, 10);
    race({.kernel = "laplace3d", .tolerance = 1e-3, .by_default = false}, 8);
    race({.kernel = "laplace3d", .tolerance = 1e-9, .by_default = false}, 8);
    race({.kernel = "cauchy2d"}, 15);
    race({.kernel = "laplace2d"}, 12);
    race({.kernel = "helmholtz3d", .points = fifth}, 4);
    race({.kernel = "helmholtz2d", .points = fifth}, 4);
    race({.kernel = "stokes3d", .points = fifth}, 6);
  }

  void sweep() {
    for (const char* kernel : main_kernels) {
      for (int digits = 1; digits <= 12; ++digits) {
        Case c{
            .kernel = kernel, .points = settings_.points / 5, .tolerance = std::pow(10, -digits)};
        c.by_default = digits % 3 == 0;
        add("sweep", c);
        c.by_default = digits == 3 || digits == 6;
        add_peer("sweep", c, [](const Problem& problem, const std::string& library) {
          return measure_peer(problem, library, problem.options.tolerance);
        });
      }
    }
  }

  void clouds() {
    for (const std::string kernel : harmonic_kernels) {
      std::string uniform;
      for (const std::string& cloud : cloud_names()) {
        const std::string name =
            add("cloud", {.kernel = kernel, .cloud = cloud, .by_default = kernel != "laplace2d"});
        if (uniform.empty()) {
          uniform = name;
        } else {
          report_.show_ratio(kernel + ", whole over that on uniform points", cloud, name, uniform,
                             "whole", at_most(2));
        }
      }
    }
  }

  void kernels() {
    for (const std::string dim : {"3d", "2d"}) {
      const std::string laplace = add("kernel", {.kernel = "laplace" + dim});
      const bool space = dim == "3d";
      for (const auto& [family, target] :
           {std::pair("yukawa", at_most(4)), std::pair("user", at_most(space ? 8 : 4)),
            std::pair("biot_savart", space ? at_most(4) : Target{}), std::pair("stokes", Target{}),
            std::pair("helmholtz", Target{})}) {
        const Case c{.kernel = family + dim, .by_default = target != Target{}};
        report_.show_ratio("whole over that of laplace" + dim, family, add("kernel", c), laplace,
                           "whole", target);
      }
    }
  }

  void small() {
    for (const std::string kernel : harmonic_kernels) {
      std::vector<std::pair<std::size_t, std::string>> sizes;
      for (const std::size_t points :
           {100, 200, 400, 700, 1000, 1400, 2000, 3000, 4000, 6000, 10'000, 20'000}) {
        const std::string name = add("small", {.kernel = kernel, .points = points}, [](Problem p) {
          p.seconds /= 5;
          return measure_small(p);
        });
        const auto ratio = [name, &r = report_] { return r(name, "whole") / r(name, "direct"); };
        report_.show(kernel + ", whole over direct", "N=" + std::to_string(points), ratio,
                     at_most(1.2));
        sizes.emplace_back(points, name);
      }
      report_.show("the far field beats direct from N", kernel, [sizes, &r = report_] {
        double from = std::nan("");
        for (const auto& [points, name] : sizes) {
          const bool wins = r(name, "far_pairs") > 0 && r(name, "whole") < r(name, "direct");
          from = wins ? std::fmin(from, points) : std::nan("");
        }
        return from;
      });
      const auto first_use = [sizes, &r = report_] {
        double most = std::nan("");
        for (const auto& [points, name] : sizes) {
          if (points <= 10'000) most = std::fmax(most, 1e3 * r(name, "first"));
        }
        return most;
      };
      report_.show("slowest first use up to N=10000, ms", kernel, first_use, at_most(50));
    }
  }

  void scale() {
    for (const std::string kernel : main_kernels) {
      for (const char* cloud : {"uniform", "plummer"}) {
        const std::string row = kernel + ", " + cloud + ", for ten times the points, ";
        std::string previous;
        for (const std::size_t hundredths : {1, 10, 100, 1000}) {
          const std::size_t points = settings_.points * hundredths / 100;
          const std::string name = add(
              "scale", {.kernel = kernel, .cloud = cloud, .points = points, .by_default = false});
          const std::string label = "N=" + std::to_string(points);
          report_.show_ratio(row + "whole", label, name, previous, "whole", at_most(12));
          report_.show_ratio(row + "first use", label, name, previous, "first", at_most(12));
          report_.show_ratio(row + "peak memory", label, name, previous, "peak_MB", at_most(11));
          previous = name;
        }
      }
    }
  }

  void refinements() {
    using Options = fmm::Options;
    for (const std::string kernel : main_kernels) {
      for (const char* cloud : {"uniform", "plummer"}) {
        Case c{.kernel = kernel, .cloud = cloud, .by_default = false};
        const std::string all_on = add("refinement", c);
        for (const auto& change :
             {std::pair("no_parent_coupling", &Options::parent_coupling),
              std::pair("no_exchanged_criterion", &Options::exchanged_criterion),
              std::pair("no_order_per_pair", &Options::order_per_pair),
              std::pair("force_blas", &Options::force_blas)}) {
          c.tag = change.first;
          const std::string name =
              add("refinement", c, [option = change.second](const Problem& usual) {
                Problem changed = usual;
                changed.options.*option = !(usual.options.*option);
                return measure_ours(changed);
              });
          report_.show_ratio(kernel + ", " + cloud + ", whole over the default", c.tag, name,
                             all_on, "whole");
        }
      }
    }
  }

  void accuracy() {
    for (const Recipe& recipe : recipes_) {
      if (recipe.variant == "8_sides") continue;
      for (const double tolerance : {1e-1, 1e-3, 1e-5, 1e-6, 1e-9, 1e-13}) {
        if (recipe.variant == "float" && tolerance < 1e-5) continue;
        const std::string row = recipe.kernel + (recipe.variant.empty() ? "" : " ") +
                                recipe.variant + " at " + tolerance_text(tolerance) +
                                ", error over tolerance";
        for (const std::string& cloud : cloud_names()) {
          const Case c{
              recipe.kernel, cloud, settings_.points / 20, tolerance, 1, recipe.variant, "", false};
          const std::string name = add("accuracy", c, [](Problem problem) {
            problem.seconds = 0;
            problem.samples = 2000;
            return measure_ours(problem);
          });
          report_.show_figure(row, cloud, name, "error", at_most(1), 1 / tolerance);
        }
      }
    }
  }

  void worst_error() {
    const auto worst = [all = tolerances_, &r = report_] {
      double most = std::nan("");
      for (const auto& [name, tolerance] : all) {
        if (std::isnan(r(name, "eps"))) most = std::fmax(most, r(name, "error") / tolerance);
      }
      return most;
    };
    report_.show("error over tolerance", "worst of all our cases", worst, at_most(1));
  }

 private:
  // Registers a case if it is selected, and returns its name.
  std::string add(const std::string& group, const Case& c, const Measure& measure = measure_ours) {
    const std::size_t points = c.points > 0 ? c.points : settings_.points;
    std::string name = group;
    for (const std::string& field :
         {c.kernel, c.cloud, std::to_string(points), tolerance_text(c.tolerance),
          std::to_string(c.threads), c.variant, c.tag}) {
      if (!field.empty()) name += '/' + field;
    }
    const auto recipe = std::find_if(recipes_.begin(), recipes_.end(), [&](const Recipe& r) {
      return r.kernel == c.kernel && r.variant == c.variant;
    });
    if (recipe == recipes_.end() || !(c.by_default || settings_.everything)) return name;
    const Problem problem{&*recipe,
                          c.cloud,
                          points,
                          {.tolerance = c.tolerance, .threads = c.threads},
                          settings_.seconds};
    register_case(
        name, [=] { return measure(problem); }, report_);
    tolerances_.emplace_back(name, c.tolerance);
    return name;
  }

  // The same for the peer of the case's dimension. The name is empty without one.
  std::string add_peer(const std::string& group, Case c,
                       Figures (*measure)(const Problem&, const std::string&)) {
    const bool space = c.kernel.ends_with("3d");
    const std::string library = space ? settings_.fmm3d : settings_.fmm2d;
    if (library.empty() || !Peer::has(c.kernel)) return "";
    c.tag = space ? "FMM3D" : "fmm2d";
    return add(group, c, [=](const Problem& problem) { return measure(problem, library); });
  }

  void race(Case c, double least) {
    const std::string ours = add("race", c);
    const std::string peer = add_peer("race", c, race_peer);
    const std::string label = c.cloud + ' ' + tolerance_text(c.tolerance);
    if (peer.empty()) {
      c.tag = "direct_estimate";
      report_.show_ratio(c.kernel + ", direct over ours", label, add("race", c, estimate_direct),
                         ours, "whole");
    } else {
      report_.show_ratio(c.kernel + ", " + peer.substr(peer.rfind('/') + 1) + " over ours", label,
                         peer, ours, "whole", at_least(least));
    }
  }

  const Settings& settings_;
  const Recipes& recipes_;
  Report& report_;
  std::vector<std::pair<std::string, double>> tolerances_;
};

}  // namespace

void add_cases(const Settings& settings, const Recipes& recipes, Report& report) {
  Groups groups(settings, recipes, report);
  groups.core();
  groups.race();
  groups.sweep();
  groups.clouds();
  groups.kernels();
  groups.small();
  groups.scale();
  groups.refinements();
  groups.accuracy();
  groups.worst_error();
}

}  // namespace bench
