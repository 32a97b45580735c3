// The measure of the other tests must see what the promise forbids.
#include "support/catch.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;

// One source of each sign, `gap` apart, and 400 targets on a line that leads away from them.
struct TwoCharges {
  Subject subject{.name = "1/r", .dim = 2, .requests = {}, .formula = {}, .plan = {}};
  Points points{Eigen::MatrixXd::Zero(2, 2), Eigen::MatrixXd::Zero(2, 400)};
  Strengths strengths{Eigen::MatrixXcd::Ones(1, 2), {}};
  Outputs exact{Eigen::MatrixXcd(1, 400)};

  TwoCharges(double gap, double first_target) {
    subject.formula = [](double) {
      return radial_formula(2, [](long double r) { return std::array<Exact, 4>{1 / r}; });
    };
    points.sources(0, 1) = -gap;
    strengths.charges(1) = -1;
    for (int i = 0; i < 400; ++i) {
      const double x = i == 0 ? first_target : 1 + i * 1e-6;
      (*points.separate_targets)(0, i) = x;
      exact[0](i) = gap / (x * (x + gap));
    }
  }

  // With `error` added to each result.
  double measured(double error, double tolerance) const {
    Outputs outputs = exact;
    for (int i = 0; i < 400; ++i) outputs[0](i) += error;
    return Trial(subject, points, {}, strengths).error_of(outputs, {.tolerance = tolerance});
  }
};

}  // namespace

TEST_CASE("the measured error is relative to the result until six digits cancel") {
  CHECK(TwoCharges(1e-4, 1).measured(1e-9, 1e-6) == Approx(1e-9 / 1e-4).epsilon(0.01));
  CHECK(TwoCharges(1e-9, 1).measured(1e-9, 1e-6) == Approx(1e-9 / 2e-6).epsilon(0.01));
}

TEST_CASE("the measured error meets the tolerance at the floor of rounding") {
  CHECK(TwoCharges(1e-9, 1).measured(2e-15, 1e-12) / 1e-12 == Approx(1).epsilon(0.01));
}

TEST_CASE("one huge result does not hide the error of the others") {
  CHECK(TwoCharges(1, 1e-12).measured(1e-3, 1e-6) == Approx(1e-3 / 0.5).epsilon(0.01));
}
