// The evaluation methods that `Evaluator`, `Direct` and `mpi::Evaluator` share.
#pragma once

#include <memory>
#include <optional>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include "fmm/api/call.hpp"
#include "fmm/api/exclude.hpp"
#include "fmm/api/traction.hpp"
#include "fmm/api/virial.hpp"
#include "fmm/core/floating_point_mode.hpp"
#include "fmm/core/report.hpp"

namespace fmm {

/// Values, and their gradients with respect to the target.
template <class Value, class Gradient>
struct WithGradient {
  Value value;
  Gradient gradient;
};

/// Values, with their gradients and Hessians with respect to the target.
template <class Value, class Gradient, class Hessian>
struct WithHessian {
  Value value;
  Gradient gradient;
  Hessian hessian;
};

/// Values and gradients, with the derivative of the energy with respect to a strain.
template <class Value, class Gradient, class Virial>
struct WithVirial {
  Value value;
  Gradient gradient;
  Virial virial;
};

/// The velocity and pressure of a Stokes flow.
template <class Velocity, class Pressure>
struct WithPressure {
  Velocity velocity;
  Pressure pressure;
};

/// An electric field and its curl.
template <class Value, class Curl>
struct WithCurl {
  Value value;
  Curl curl;
};

}  // namespace fmm

namespace fmm::inline FMM_ABI::detail {

/// Tells a further output from the address of a `Report`.
template <class T>
concept OutputBuffer = !std::is_convertible_v<T, Report*>;

/// `strengths` is any Eigen expression of charges, or what `fmm::dipoles` and its relatives return.
/// A quantity of one component is a vector of length N, or N × k for k right-hand sides. One of C
/// components is C × N, or (C·k) × N with the right-hand sides stacked. Order is the caller's.
/// Outputs are complex if the kernel or the strengths are.
///
/// All methods here are safe from several threads at once, and give the same bits each time. Bad
/// input throws std::invalid_argument before any work, and a result that the type cannot hold
/// throws std::range_error. A sum that cannot keep its tolerance throws std::runtime_error. Each
/// method fills `report`, if that is given.
template <class Engine>
class Sums {
  template <class Given>
  using CallWith = Call<typename Engine::Traits, typename Engine::Input, Given>;

 public:
  /// u_i = Σ_j G(x_i − x_j) q_j at each target.
  template <class Given>
  [[nodiscard]] auto operator()(const Given& strengths, Report* report = nullptr) const {
    typename CallWith<Given>::template Result<Output::value> value;
    run<Output::value>(strengths, report,
                       [&](auto& call) { call.template write_to_new<Output::value>(value); });
    return value;
  }

  /// Values and gradients. The gradient is Dim × N. That of a value of C components is
  /// (C·Dim) × N, with ∂u_i/∂x_a in row i + C·a.
  template <class Given>
  [[nodiscard]] auto with_gradient(const Given& strengths, Report* report = nullptr) const {
    using Types = CallWith<Given>;
    WithGradient<typename Types::template Result<Output::value>,
                 typename Types::template Result<Output::gradient>>
        result;
    run<Output::gradient>(strengths, report, [&](auto& call) {
      call.template write_to_new<Output::value>(result.value);
      call.template write_to_new<Output::gradient>(result.gradient);
    });
    return result;
  }

  /// The gradient of `with_gradient` alone, which is faster.
  template <class Given>
  [[nodiscard]] auto gradient(const Given& strengths, Report* report = nullptr) const {
    typename CallWith<Given>::template Result<Output::gradient> gradient;
    run<Output::gradient, true>(strengths, report, [&](auto& call) {
      call.template write_to_new<Output::gradient>(gradient);
    });
    return gradient;
  }

  /// Values, gradients and Hessians. The Hessian is Dim² × N, with ∂²u/∂x_a∂x_b in row a + Dim·b.
  template <class Given>
  [[nodiscard]] auto with_hessian(const Given& strengths, Report* report = nullptr) const {
    using Types = CallWith<Given>;
    WithHessian<typename Types::template Result<Output::value>,
                typename Types::template Result<Output::gradient>,
                typename Types::template Result<Output::hessian>>
        result;
    run<Output::hessian>(strengths, report, [&](auto& call) {
      call.template write_to_new<Output::value>(result.value);
      call.template write_to_new<Output::gradient>(result.gradient);
      call.template write_to_new<Output::hessian>(result.hessian);
    });
    return result;
  }

  /// `with_gradient`, and the virial ∂E/∂ε for E = ½ Σ q_i u_i and a strain ε of the points and the
  /// cell. It is 3 × 3, or 3k × 3 for k right-hand sides, and its tolerance is relative to
  /// ½ Σ |q_i u_i|. It serves real charges of `Laplace` in 3D that are also the targets, in free
  /// space or on a lattice of three vectors.
  template <class Given>
  [[nodiscard]] auto with_virial(const Given& strengths, Report* report = nullptr) const {
    using Types = CallWith<Given>;
    WithVirial<typename Types::template Result<Output::value>,
               typename Types::template Result<Output::gradient>,
               Eigen::Matrix<typename Engine::Input, Types::single ? 3 : Eigen::Dynamic, 3>>
        result;
    if constexpr (may_have_virial<Types, Engine>()) {
      result.virial = run_with_virial(strengths, result.value, result.gradient, report);
    } else {
      refuse_virial<Types>(engine());
    }
    return result;
  }

  /// Velocity and pressure, for `Stokes`.
  template <class Given>
  [[nodiscard]] auto with_pressure(const Given& strengths, Report* report = nullptr) const {
    using Types = CallWith<Given>;
    WithPressure<typename Types::template Result<Output::value>,
                 typename Types::template Result<Output::pressure>>
        result;
    run<Output::pressure>(strengths, report, [&](auto& call) {
      call.template write_to_new<Output::value>(result.velocity);
      call.template write_to_new<Output::pressure>(result.pressure);
    });
    return result;
  }

  /// The stress of `Stokes` or `Elasticity`, Dim² × N, with σ_ij in row i + Dim·j.
  template <class Given>
  [[nodiscard]] auto stress(const Given& strengths, Report* report = nullptr) const {
    typename CallWith<Given>::template Result<Output::stress> stress;
    run<Output::stress, true>(
        strengths, report, [&](auto& call) { call.template write_to_new<Output::stress>(stress); });
    return stress;
  }

  /// The traction σ n, shaped as the values, for `normals` n at the targets, Dim × M. The tolerance
  /// is relative to the traction, so one that is far below the stress takes a second, tighter sum.
  template <class Given, class Normals>
  [[nodiscard]] auto traction(const Given& strengths, const Eigen::DenseBase<Normals>& normals,
                              Report* report = nullptr) const {
    using Types = CallWith<Given>;
    const StandardMode mode;
    typename Types::template Result<Output::stress> stress;
    typename Types::template Result<Output::value> traction;
    std::optional<Watch> watch;  // of both sums
    engine().together([&](const Collective&) { watch.emplace(engine().options(), Stage::sum); });
    const Report done = sum_traction(engine(), normals, stress, traction, [&](double share) {
      Report step;
      run<Output::stress, true>(strengths, &step, [&](auto& call) {
        call.set_tolerance_share(share);
        call.template write_to_new<Output::stress>(stress);
      });
      return step;
    });
    engine().together([&](const Collective&) { watch->finish(); });
    if (report != nullptr) *report = done;
    return traction;
  }

  /// The field and its curl, for `Maxwell`.
  template <class Given>
  [[nodiscard]] auto with_curl(const Given& strengths, Report* report = nullptr) const {
    using Types = CallWith<Given>;
    WithCurl<typename Types::template Result<Output::value>,
             typename Types::template Result<Output::curl>>
        result;
    run<Output::curl>(strengths, report, [&](auto& call) {
      call.template write_to_new<Output::value>(result.value);
      call.template write_to_new<Output::curl>(result.curl);
    });
    return result;
  }

  /// Overwrites the caller's `value`: a matrix, block or Map that already has the result's shape.
  /// It may be the very memory of the strengths.
  template <class Given, class Value>
  void evaluate_into(const Given& strengths, Value&& value, Report* report = nullptr) const {
    run<Output::value>(strengths, report,
                       [&](auto& call) { call.template write_to<Output::value>(value); });
  }

  /// `with_gradient`, into the caller's buffers.
  template <class Given, class Value, OutputBuffer Gradient>
  void evaluate_into(const Given& strengths, Value&& value, Gradient&& gradient,
                     Report* report = nullptr) const {
    run<Output::gradient>(strengths, report, [&](auto& call) {
      call.template write_to<Output::value>(value);
      call.template write_to<Output::gradient>(gradient);
    });
  }

  /// `gradient`, into the caller's buffer.
  template <class Given, class Gradient>
  void evaluate_gradient_into(const Given& strengths, Gradient&& gradient,
                              Report* report = nullptr) const {
    run<Output::gradient, true>(
        strengths, report, [&](auto& call) { call.template write_to<Output::gradient>(gradient); });
  }

  /// `with_hessian`, into the caller's buffers.
  template <class Given, class Value, class Gradient, OutputBuffer Hessian>
  void evaluate_into(const Given& strengths, Value&& value, Gradient&& gradient, Hessian&& hessian,
                     Report* report = nullptr) const {
    run<Output::hessian>(strengths, report, [&](auto& call) {
      call.template write_to<Output::value>(value);
      call.template write_to<Output::gradient>(gradient);
      call.template write_to<Output::hessian>(hessian);
    });
  }

  /// `with_pressure`, into the caller's buffers.
  template <class Given, class Velocity, class Pressure>
  void evaluate_with_pressure_into(const Given& strengths, Velocity&& velocity, Pressure&& pressure,
                                   Report* report = nullptr) const {
    run<Output::pressure>(strengths, report, [&](auto& call) {
      call.template write_to<Output::value>(velocity);
      call.template write_to<Output::pressure>(pressure);
    });
  }

  /// Replaces the list of pairs whose terms are left out: 2 × K integers, target over source. Where
  /// the targets are the sources a pair counts both ways, and on a lattice it is the nearest image.
  /// The tolerance is relative to what remains. The list lasts through `update_points`, which then
  /// refuses another number of points. It serves scalar kernels, on one process.
  ///
  /// If it throws, the old list stands. No evaluation may run meanwhile.
  template <class Pairs>
  void exclude(const Eigen::DenseBase<Pairs>& pairs) {
    const StandardMode mode;
    exclude_pairs(engine(), pairs.eval(), nullptr);
  }

  /// The same with K factors: what is kept of each term.
  template <class Pairs, class Scale>
  void exclude(const Eigen::DenseBase<Pairs>& pairs, const Eigen::DenseBase<Scale>& scale) {
    const StandardMode mode;
    const Eigen::MatrixXd factors = scale.derived().matrix().template cast<double>();
    exclude_pairs(engine(), pairs.eval(), &factors);
  }

  /// How many sources there are.
  [[nodiscard]] Eigen::Index source_count() const {
    return static_cast<Eigen::Index>(engine().source_count());
  }

  /// How many targets there are.
  [[nodiscard]] Eigen::Index target_count() const {
    return static_cast<Eigen::Index>(engine().target_count());
  }

 protected:
  explicit Sums(std::unique_ptr<Engine> engine) : engine_(std::move(engine)) {}
  Sums(const Sums& other) : engine_(std::make_unique<Engine>(other.engine())) {}
  Sums(Sums&&) noexcept = default;
  Sums& operator=(const Sums& other) {
    if (this != &other) engine_ = std::make_unique<Engine>(other.engine());
    return *this;
  }
  Sums& operator=(Sums&&) noexcept = default;
  ~Sums() = default;

  /// Calls update() with `kernel` in the engine. If that throws, the old kernel returns.
  template <class Kernel, class Update>
  void update_kernel(Kernel kernel, Update update) {
    engine().swap_kernel(kernel);
    try {
      update();
    } catch (...) {
      engine().swap_kernel(kernel);
      throw;
    }
  }

  Engine& engine() const {
    if (!engine_) fail<std::logic_error>("this evaluator has been moved from");
    return *engine_;
  }

 private:
  friend struct Inspect;

  template <Output O, bool SkipsValue = false, class Given, class NameOutputs>
  void run(const Given& strengths, Report* report, NameOutputs name_outputs) const {
    const StandardMode mode;
    using Types = CallWith<Given>;
    constexpr Request request = Types::request(O, SkipsValue);
    std::optional<Types> call;
    const Report done = std::as_const(engine()).template evaluate<request, !Types::single>([&] {
      name_outputs(call.emplace(strengths, source_count(), target_count()));
      Operands operands = call->operands();
      for (auto& output : operands.outputs)
        output.position -= skipped_outputs<typename Engine::Traits>(request);
      return operands;
    });
    if (report != nullptr) *report = done;
  }

  template <class Given, class Value, class Gradient>
  auto run_with_virial(const Given& strengths, Value& value, Gradient& gradient,
                       Report* report) const {
    const StandardMode mode;
    const auto sum_outputs = [&](double share, std::vector<UpperTriangle>* virials) {
      Report step;
      run<Output::gradient>(strengths, &step, [&](auto& call) {
        call.set_tolerance_share(share);
        call.ask_for_virials(virials);
        call.template write_to_new<Output::value>(value);
        call.template write_to_new<Output::gradient>(gradient);
      });
      return step;
    };
    const Value charges = in_columns<Value>(as_strengths(strengths).charges);
    return std::as_const(engine()).visit([&](const auto& own) {
      return VirialCall(own, charges, value, gradient, sum_outputs).run(report);
    });
  }

  std::unique_ptr<Engine> engine_;
};

/// The inside of an evaluator, for the library itself and for its tests and benchmarks.
struct Inspect {
  template <class Engine>
  static const Engine& engine(const Sums<Engine>& sums) {
    return sums.engine();
  }
  template <class Engine>
  static Engine& engine(Sums<Engine>& sums) {
    return sums.engine();
  }
};

}  // namespace fmm::inline FMM_ABI::detail
