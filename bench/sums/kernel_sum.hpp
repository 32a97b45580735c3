// `Sum`, for any kernel.
#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <type_traits>

#include "fmm/fmm.hpp"
#include "sums/sum.hpp"

namespace bench {

/// `dipole_hessian` takes three derivatives of the kernel, the most that any sum does.
enum class Wanted : std::uint8_t { value, gradient, hessian, dipole_hessian };

inline constexpr int many_sides = 8;

/// `Strengths` is an Eigen matrix: a vector, C × N, or with two free sizes N × `many_sides`.
template <class Kernel, int Dim, class Strengths, Wanted W>
class KernelSum final : public Sum {
  using Real = typename Strengths::RealScalar;
  using Points = Eigen::Matrix<Real, Dim, Eigen::Dynamic>;
  using Evaluator = fmm::Evaluator<Kernel, Dim, Real>;

 public:
  KernelSum(const Kernel& kernel, const Cloud& cloud) : kernel_(kernel), cloud_(cloud) {
    const auto count = static_cast<Eigen::Index>(cloud.size());
    if constexpr (std::is_same_v<Real, float>) {
      rounded_.assign(cloud.coordinates.begin(), cloud.coordinates.end());
    }
    if constexpr (Strengths::RowsAtCompileTime == Eigen::Dynamic) {
      strengths_.resize(count, Strengths::IsVectorAtCompileTime ? 1 : many_sides);
    } else {
      strengths_.resize(Eigen::NoChange, count);
    }
    const auto reals = reals_of(strengths_);
    std::copy_n(mixed_signs(reals.size()).begin(), reals.size(), reals.begin());
  }

  void plan(const fmm::Options& options) override {
    result_.reset();
    evaluator_.emplace(kernel_, points(), options);
  }

  void apply() override {
    if (!result_) {
      result_ = evaluate(*evaluator_, strengths_);
      return;
    }
    if constexpr (W == Wanted::value) {
      evaluator_->evaluate_into(strengths_, *result_);
    } else if constexpr (W == Wanted::gradient) {
      evaluator_->evaluate_into(strengths_, result_->value, result_->gradient);
    } else {
      evaluator_->evaluate_into(given(strengths_), result_->value, result_->gradient,
                                result_->hessian);
    }
  }

  void sum_directly() override {
    if constexpr (is_plain) {
      result_ = fmm::Direct<Kernel, Dim>(kernel_, points(), {.threads = 1})(strengths_);
    } else {
      throw std::logic_error("only values in double are summed directly");
    }
  }

  double error(int samples) const override {
    return evaluator_->estimate_error(given(strengths_), *result_, samples);
  }

  double error_of(std::span<const double> values, int samples) const override {
    if constexpr (is_plain) {
      Result result;
      result.resize(strengths_.rows(), strengths_.cols());
      if (values.size() != reals_of(result).size()) {
        throw std::length_error("only values of the strengths' shape are compared");
      }
      std::copy(values.begin(), values.end(), reals_of(result).begin());
      return evaluator_->estimate_error(strengths_, result, samples);
    } else {
      throw std::logic_error("only values in double are compared");
    }
  }

  fmm::Stats stats() const override { return evaluator_->stats(); }

  Figures phases() const override {
    const auto times = fmm::detail::Inspect::engine(*evaluator_).phase_times();
    return {{"reorder", times.reorder},         {"near", times.near},
            {"upward", times.upward},           {"far", times.far},
            {"wide_leaves", times.wide_leaves}, {"downward", times.downward}};
  }

 private:
  static constexpr bool is_plain = W == Wanted::value && std::is_same_v<Real, double>;

  template <class Matrix>
  static std::span<Real> reals_of(Matrix& matrix) {
    constexpr std::size_t parts = Eigen::NumTraits<typename Matrix::Scalar>::IsComplex ? 2 : 1;
    return {reinterpret_cast<Real*>(matrix.data()), matrix.size() * parts};
  }

  static decltype(auto) given(const Strengths& strengths) {
    if constexpr (W == Wanted::dipole_hessian) {
      return fmm::dipoles(strengths);
    } else {
      return strengths;
    }
  }

  static auto evaluate(const Evaluator& evaluator, const Strengths& strengths) {
    if constexpr (W == Wanted::value) {
      return evaluator(strengths);
    } else if constexpr (W == Wanted::gradient) {
      return evaluator.with_gradient(strengths);
    } else {
      return evaluator.with_hessian(given(strengths));
    }
  }

  using Result = decltype(evaluate(std::declval<Evaluator>(), std::declval<Strengths>()));

  Eigen::Map<const Points> points() const {
    const auto count = static_cast<Eigen::Index>(cloud_.size());
    if constexpr (std::is_same_v<Real, float>) {
      return {rounded_.data(), Dim, count};
    } else {
      return {cloud_.coordinates.data(), Dim, count};
    }
  }

  Kernel kernel_;
  const Cloud& cloud_;
  std::vector<float> rounded_;
  Strengths strengths_;
  std::optional<Evaluator> evaluator_;
  std::optional<Result> result_;
};

template <int Dim, class Strengths = Eigen::VectorXd, Wanted W = Wanted::value, class Kernel>
Recipe recipe(const std::string& name, const Kernel& kernel, const std::string& variant = "") {
  return {name + std::to_string(Dim) + 'd', variant, Dim,
          [kernel](const Cloud& cloud) -> std::unique_ptr<Sum> {
            return std::make_unique<KernelSum<Kernel, Dim, Strengths, W>>(kernel, cloud);
          }};
}

/// Values, and one variant for each further number of derivatives.
template <int Dim, class Kernel>
void add_outputs(Recipes& recipes, const std::string& name, const Kernel& kernel) {
  using Moments = Eigen::Matrix<double, Dim, Eigen::Dynamic>;
  recipes.push_back(recipe<Dim>(name, kernel));
  recipes.push_back(recipe<Dim, Eigen::VectorXd, Wanted::gradient>(name, kernel, "gradient"));
  recipes.push_back(recipe<Dim, Eigen::VectorXd, Wanted::hessian>(name, kernel, "hessian"));
  recipes.push_back(recipe<Dim, Moments, Wanted::dipole_hessian>(name, kernel, "dipole_hessian"));
}

/// The same, with several right-hand sides and float too.
template <int Dim, class Kernel>
void add_all_variants(Recipes& recipes, const std::string& name, const Kernel& kernel) {
  add_outputs<Dim>(recipes, name, kernel);
  recipes.push_back(recipe<Dim, Eigen::MatrixXd>(name, kernel, "8_sides"));
  recipes.push_back(recipe<Dim, Eigen::VectorXf>(name, kernel, "float"));
}

}  // namespace bench
