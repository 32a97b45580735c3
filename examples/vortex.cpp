// The wake of an elliptically loaded wing: a flat vortex sheet that rolls up into two spirals.
//
// The sheet is a row of vortices, each carried along by the flow of all the others. They move, so
// the evaluator plans anew for every velocity. The motion conserves impulse and energy, and how
// well the computation does so tells how good it is.

#include <fmm/fmm.hpp>
//
#include <cmath>
#include <cstdio>
#include <numbers>

#include "support/files.hpp"
#include "support/program.hpp"

namespace {

using Eigen::Matrix2Xd;
using std::numbers::pi;

// The stream function ψ of a vortex, smoothed over a core of width δ. One sum then gives both the
// velocity (∂ψ/∂y, −∂ψ/∂x) and the energy. For the velocity alone there is fmm::BiotSavart.
struct VortexBlob {
  double delta;
  static constexpr bool singular = false;

  template <class T>
  T radial(T r2) const {
    using std::log;
    return log(r2 + delta * delta) / (-4 * pi);
  }
};

void roll_up(example::Arguments& arguments) {
  const int n = arguments.whole("--points", 4000, {2, 1e8}, "vortices in the sheet");
  const int steps = arguments.whole("--steps", 200, {1, 1e8}, "time steps");
  const double dt = arguments.number("--dt", 0.02, {1e-9, 1}, "the length of a step");
  const double delta = arguments.number("--core", 0.05, {1e-6, 1}, "the width of a vortex");
  const double tolerance = arguments.number("--tolerance", 1e-6, {1e-13, 0.1}, "of the sums");
  const auto output = arguments.output("vortex.svg", "where the picture goes");
  arguments.finish();

  // The wing's circulation is √(1 − x²), and the sheet is what it sheds. With x = cos α, the
  // vortices crowd at the tips, where the spirals form.
  const Eigen::ArrayXd alpha = (Eigen::ArrayXd::LinSpaced(n, 0, n - 1) + 0.5) * pi / n;
  const Eigen::VectorXd circulation = alpha.cos() * pi / n;
  Matrix2Xd x = Matrix2Xd::Zero(2, n);
  x.row(0) = alpha.cos();

  fmm::Evaluator<VortexBlob, 2> stream(VortexBlob{delta}, x, {.tolerance = tolerance});
  example::print_plan(stream.stats());

  struct Flow {
    Matrix2Xd velocity;
    double energy;
  };
  const auto flow_at = [&](const Matrix2Xd& points) {
    stream.update_points(points);  // reuses the memory of the old plan
    const auto [psi, gradient] = stream.with_gradient(circulation);
    Flow flow{Matrix2Xd(2, n), circulation.dot(psi) / 2};
    flow.velocity << gradient.row(1), -gradient.row(0);
    return flow;
  };
  const auto impulse = [&] { return circulation.dot(x.row(0)); };

  Flow flow = flow_at(x);
  const double first_energy = flow.energy;
  const double first_impulse = impulse();
  std::printf("downwash at centre  %.6f (exactly %.6f)\n", -flow.velocity(1, n / 2),
              (1 - delta / std::hypot(1, delta)) / 2);
  std::printf("%8s %14s %14s\n", "time", "impulse", "energy");
  std::printf("%8.3f %14.9f %14.9f\n", 0.0, first_impulse, first_energy);

  const Matrix2Xd flat_sheet = x;
  for (int step = 1; step <= steps; ++step) {
    // The classical Runge–Kutta method.
    const Matrix2Xd k2 = flow_at(x + dt / 2 * flow.velocity).velocity;
    const Matrix2Xd k3 = flow_at(x + dt / 2 * k2).velocity;
    const Matrix2Xd k4 = flow_at(x + dt * k3).velocity;
    x += dt / 6 * (flow.velocity + 2 * k2 + 2 * k3 + k4);
    flow = flow_at(x);

    example::progress("step", step, steps);
    if (example::ends_part(step, steps, 4)) {
      std::printf("%8.3f %14.9f %14.9f\n", step * dt, impulse(), flow.energy);
    }
  }
  std::printf("impulse drift       %.1e\n", impulse() / first_impulse - 1);
  std::printf("energy drift        %.1e\n", flow.energy / first_energy - 1);
  example::write_svg(output, {flat_sheet, x});
  std::printf("picture             %s\n", output.c_str());
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "a vortex sheet rolls up", roll_up);
}
