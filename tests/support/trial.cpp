#include "support/trial.hpp"

#include <algorithm>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "support/catch.hpp"
#include "support/error_norms.hpp"

namespace support {

Strengths draw_strengths(const Subject& subject, const Request& request, const std::string& kind,
                         Eigen::Index count, Random& random, double unit) {
  const auto draw = [&](int size, double factor) {
    Random again = random;  // the imaginary part of "one" is on the same source
    const Eigen::MatrixXd real = make_strengths(kind, size, count, random);
    const Eigen::MatrixXd imaginary =
        make_strengths(kind, size, count, kind == "one" ? again : random);
    Eigen::MatrixXcd values(size, count);
    for (Eigen::Index i = 0; i < values.size(); ++i) {
      values(i) = {factor * real(i), request.complex_strengths ? 0.7 * factor * imaginary(i) : 0};
    }
    return values;
  };
  Strengths strengths{draw(request.charges ? subject.charge_size : 0, 1),
                      draw(request.dipoles ? subject.dipole_size : 0, unit / 20)};
  for (Eigen::Index row = subject.dim; row < strengths.dipoles.rows(); ++row) {  // normals
    for (Eigen::Index i = 0; i < count; ++i) strengths.dipoles(row, i) = uniform(random, -1, 1);
  }
  return strengths;
}

std::string name_of(const Request& request) {
  constexpr std::array outputs{"value", "gradient", "hessian", "pressure", "stress", "curl"};
  const char* sources = !request.dipoles ? "charges" : request.charges ? "both" : "dipoles";
  return std::string(request.complex_strengths ? "complex-" : "") + sources + "-" +
         outputs.at(static_cast<std::size_t>(request.output)) +
         (request.skips_value && request.output == Output::gradient ? "-alone" : "");
}

bool has_far_field(const fmm::Stats& stats) {
  if (stats.method != fmm::Method::multipole) return stats.method != fmm::Method::direct;
  return stats.far_pairs + stats.particle_to_local_pairs + stats.multipole_to_particle_pairs > 0;
}

fmm::Options small_leaves(double tolerance) { return {.tolerance = tolerance, .leaf_size = 32}; }

Trial::Trial(const Subject& subject, Points points, Request request, Strengths strengths,
             double unit)
    : subject_(subject),
      request_(request),
      unit_(unit),
      reference_(subject, std::move(points), request, std::move(strengths), unit) {}

Trial::Trial(const Subject& subject, const Points& points, Request request, Random& random,
             const std::string& kind, double unit)
    : Trial(subject, points, request,
            draw_strengths(subject, request, kind, points.sources.cols(), random, unit), unit) {}

double Trial::error_of(const Outputs& outputs) {
  return error_of(outputs, {.tolerance = subject_.usual_tolerance()});
}

double Trial::error_of(const Outputs& outputs, const fmm::Options& options) {
  for (const auto& output : outputs) {
    if (output.cols() != points().targets().cols() || !output.allFinite()) {
      return std::numeric_limits<double>::infinity();
    }
  }
  double plain = allows_rounding ? 0 : plain_error(reference_, outputs, samples);
  if (plain > 0.7 * options.tolerance && plain < 3 * options.tolerance) {
    plain = plain_error(reference_, outputs, 16 * samples);  // too close for a small sample
  }
  if (options.order) return plain;  // a fixed order promises no tolerance
  return std::max(plain, promised_error(reference_, outputs, samples, options.tolerance));
}

Trial::Result Trial::run(const fmm::Options& options) {
  const auto planned = subject_.plan(points(), options, unit_);
  fmm::Report report{};
  Outputs outputs = planned->evaluate(request_, strengths(), &report);
  return {error_of(outputs, options), planned->stats(), std::move(outputs), report};
}

bool Trial::plans_far_field(const fmm::Options& options) const {
  return has_far_field(subject_.plan(points(), options, unit_)->stats());
}

fmm::Options Trial::with_far_field(fmm::Options options) const {
  if (!plans_far_field(options)) options.leaf_size = subject_.dim == 2 ? 64 : 256;
  return options;
}

std::string Trial::describe(const fmm::Options& options) const {
  std::ostringstream text;
  text << subject_.name << ", " << points().sources.cols() << " sources, "
       << points().targets().cols() << " targets, " << name_of(request_) << ", tolerance "
       << options.tolerance;
  return text.str();
}

void Trial::require_fast_and_right(const fmm::Options& options) {
  INFO(describe(options));
  const Result result = run(options);
  CHECK(result.error / options.tolerance <= 1);
  CHECK(result.far_field_ran());
  CHECK(result.report.method == result.stats.method);
  // A second repeat has opened pairs, which only pairs that lack orders should need.
  CHECK(result.report.repeats <= (result.report.order < subject_.max_order ? 1 : 2));
}

void Trial::require_right_at_each_target(fmm::Options options) {
  options.per_target = true;
  INFO(describe(options));
  const Result result = run(options);
  const std::vector<double> errors =
      errors_by_target(reference_, result.outputs, options.tolerance);
  CHECK(result.error <= options.tolerance);
  CHECK(errors[errors.size() * 99 / 100] / options.tolerance <= 1);
  CHECK(errors.back() / options.tolerance <= 10);
  CHECK(result.report.worst_error > 0);
  CHECK(result.report.worst_error <= 4 * errors.back());
  CHECK(result.far_field_ran());
  CHECK(result.report.repeats <= 1);
}

void Trial::require_right(const fmm::Options& options) {
  INFO(describe(options));
  try {
    const double error = run(options).error;
    CHECK(error / options.tolerance <= 1);
  } catch (const std::range_error&) {
    if (!overflows_float()) throw;
  }
}

void require_worst_pairs(const Subject& subject, double width, Random& random) {
  // One clump of sources has strengths.
  const auto require_right = [&](const Points& points, std::optional<double> theta) {
    for (const Request& request : subject.requests) {
      for (const Eigen::Index idle : {0, 16}) {
        Strengths strengths = draw_strengths(subject, request, "positive", 32, random);
        strengths.charges.middleCols(idle, 16).setZero();
        strengths.dipoles.middleCols(idle, 16).setZero();
        Trial trial(subject, points, request, strengths);
        for (const double tolerance : {1e-2, 1e-4, 1e-6, 1e-8, 1e-11}) {
          if (tolerance < subject.tightest_tolerance()) break;
          trial.require_right({.tolerance = tolerance, .theta = theta, .leaf_size = 32});
        }
      }
    }
  };
  Eigen::MatrixXd sources = Eigen::MatrixXd::Zero(subject.dim, 32);
  sources.topLeftCorner(1, 16).setConstant(width);
  for (const double widths : {1.2, 1.75, 2.25, 3.0}) {
    INFO("boxes " << widths << " widths of " << width << " apart");
    // The nearer clump of targets is a single point.
    Eigen::MatrixXd targets = Eigen::MatrixXd::Zero(subject.dim, 32);
    targets.row(0).setConstant((widths + 1) * width);
    targets(0, 0) = widths * width;
    require_right({sources, targets}, widths < 1.5 ? std::optional(0.75) : std::nullopt);
  }
  for (const double widths : {1.1, 1.3, 1.6}) {
    INFO("boxes side by side, " << widths << " widths of " << width << " apart");
    Eigen::MatrixXd targets = sources;
    targets.row(1).setConstant(widths * width);
    require_right({sources, targets}, 0.9);
  }
}

}  // namespace support
