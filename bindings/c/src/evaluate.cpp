#include "evaluate.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "progress.hpp"

namespace fmm_c {
namespace {

/// One of the caller's arrays, and the components that it has for a point and right-hand side.
template <class Double>
struct Quantity {
  Double* data;
  int size;
};

/// Runs methods for all right-hand sides. A real kernel takes the real and the imaginary parts of
/// complex strengths in turn.
class Evaluation {
 public:
  Evaluation(const Plan& plan, const KernelFacts& kernel, int dim, const fmm_strengths& given,
             const double* target_normals)
      : plan_(plan),
        sides_(std::max(given.right_hand_sides, 1)),
        parts_(given.is_complex && !kernel.complex ? 2 : 1),
        doubles_(kernel.complex ? 2 : 1),
        charges_{given.charges, kernel.charge_size(dim)} {
    common_.source_normals = given.normals;
    common_.target_normals = target_normals;
    const auto add = [&](Extra extra, const double* data, int size) {
      if (data == nullptr) return;
      common_.extra = extra;
      extras_ = {data, size};
    };
    add(Extra::dipoles, given.dipoles, dim);
    add(Extra::stresslets, given.stresslets, dim);
    add(Extra::rotlets, given.rotlets, KernelFacts::rotation_size(dim));
    if (kernel.complex && !given.is_complex) {
      make_complex(charges_, complex_charges_);
      make_complex(extras_, complex_extras_);
    }
  }

  /// The results that are null go to scratch memory.
  void ask(Method method, std::initializer_list<Quantity<double>> results) {
    asked_.emplace_back(method, results);
    sum_count_ += sides_ / sides_at_once(method) * parts_;
  }

  fmm::Report run_all() {
    for (const auto& [method, results] : asked_) run(method, results);
    return worst_;
  }

 private:
  std::ptrdiff_t sides_at_once(Method method) const {
    return method == Method::value && common_.extra == Extra::none ? sides_ : 1;
  }

  void run(Method method, const std::vector<Quantity<double>>& results) {
    static constexpr std::array<double, 2> zero{};
    Sum sum = common_;
    sum.method = method;
    sum.right_hand_sides = sides_at_once(method);
    std::array<std::unique_ptr<double[]>, 3> scratch;
    for (std::size_t i = 0; i < results.size(); ++i) {
      const auto [data, size] = results[i];
      if (data != nullptr) continue;
      scratch[i].reset(new double[plan_.target_count() * size * sum.right_hand_sides * doubles_]);
      sum.outputs[i] = {scratch[i].get(), size * sum.right_hand_sides, 1};
    }
    for (std::ptrdiff_t side = 0; side < sides_; side += sum.right_hand_sides) {
      for (int part = 0; part < parts_; ++part) {
        sum.charges =
            charges_.data ? slice(charges_, side, part) : Strided<const double>{zero.data()};
        if (extras_.data) sum.extras = slice(extras_, side, part);
        for (std::size_t i = 0; i < results.size(); ++i) {
          if (!scratch[i]) sum.outputs[i] = slice(results[i], side, part);
        }
        const PartOfCall part_of_call(sums_done_++, sum_count_);
        add_to_report(run_side(sum, side));
      }
    }
  }

  void make_complex(Quantity<const double>& quantity, std::vector<double>& storage) const {
    if (quantity.data == nullptr) return;
    storage.resize(2 * plan_.source_count() * sides_ * quantity.size);
    for (std::size_t i = 0; i < storage.size() / 2; ++i) storage[2 * i] = quantity.data[i];
    quantity.data = storage.data();
  }

  template <class Double>
  Strided<Double> slice(Quantity<Double> quantity, std::ptrdiff_t side, int part) const {
    return {quantity.data + side * quantity.size * parts_ * doubles_ + part,
            sides_ * quantity.size * parts_, parts_};
  }

  /// The evaluator counts right-hand sides from the first that it is given.
  fmm::Report run_side(const Sum& sum, std::ptrdiff_t side) const {
    const auto renumbered = [side](std::string message) {
      constexpr std::string_view first = "right-hand side 0";
      const std::size_t at = message.find(first);
      if (at != std::string::npos) message.replace(at + first.size() - 1, 1, std::to_string(side));
      return message;
    };
    try {
      return plan_.run(sum);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(renumbered(error.what()));
    } catch (const std::range_error& error) {
      throw std::range_error(renumbered(error.what()));
    }
  }

  void add_to_report(const fmm::Report& report) {
    const auto take_larger = [](double& worst, double error) {
      if (std::isnan(error) || std::isgreater(error, worst)) worst = error;
    };
    take_larger(worst_.error, report.error);
    take_larger(worst_.worst_error, report.worst_error);
    // Sums differ in their method only after repeats.
    if (report.repeats >= worst_.repeats) worst_.method = report.method;
    worst_.float_shifts = worst_.float_shifts || report.float_shifts;
    worst_.samples = std::max(worst_.samples, report.samples);
    worst_.repeats = std::max(worst_.repeats, report.repeats);
    worst_.order = std::max(worst_.order, report.order);
  }

  const Plan& plan_;
  std::ptrdiff_t sides_;
  int parts_;
  int doubles_;  ///< in a number of the kernel's type
  Quantity<const double> charges_;
  Quantity<const double> extras_{};
  std::vector<double> complex_charges_;
  std::vector<double> complex_extras_;
  Sum common_;
  std::vector<std::pair<Method, std::vector<Quantity<double>>>> asked_;
  std::ptrdiff_t sum_count_ = 0;
  std::ptrdiff_t sums_done_ = 0;
  fmm::Report worst_;
};

}  // namespace

fmm::Report evaluate(const fmm_plan& plan, const SumArguments& arguments) {
  const KernelFacts& kernel = plan.kernel;
  const int dim = plan.dim;
  const fmm_outputs& outputs = arguments.outputs();
  Evaluation sums(*plan.sums, kernel, dim, arguments.strengths(), outputs.normals);
  const Quantity<double> value{outputs.value, kernel.value_size(dim)};
  const Quantity<double> gradient{outputs.gradient, value.size * dim};
  const Quantity<double> hessian{outputs.hessian, dim * dim};

  if (outputs.virial) {
    if (hessian.data) sums.ask(Method::with_hessian, {value, gradient, hessian});
    sums.ask(Method::with_virial, {value, gradient, {outputs.virial, dim * dim}});
  } else if (hessian.data) {
    sums.ask(Method::with_hessian, {value, gradient, hessian});
  } else if (gradient.data && !value.data) {
    sums.ask(Method::gradient, {gradient});
  } else if (gradient.data) {
    sums.ask(Method::with_gradient, {value, gradient});
  } else if (outputs.curl) {
    sums.ask(Method::with_curl, {value, {outputs.curl, dim}});
  } else if (value.data && !outputs.pressure) {
    sums.ask(Method::value, {value});
  }
  if (outputs.pressure) sums.ask(Method::with_pressure, {value, {outputs.pressure, 1}});
  if (outputs.stress) sums.ask(Method::stress, {{outputs.stress, dim * dim}});
  if (outputs.traction) sums.ask(Method::traction, {{outputs.traction, dim}});
  return sums.run_all();
}

}  // namespace fmm_c
