// Every public header path and name of release 0.1. It must compile as it is: add, but never edit.
#include <fmm/core/options.hpp>
#include <fmm/core/stats.hpp>
#include <fmm/direct.hpp>
#include <fmm/evaluator.hpp>
#include <fmm/expansion/family.hpp>
#include <fmm/expert.hpp>
#include <fmm/fmm.hpp>
#include <fmm/kernels/biot_savart.hpp>
#include <fmm/kernels/cauchy.hpp>
#include <fmm/kernels/gaussian.hpp>
#include <fmm/kernels/helmholtz.hpp>
#include <fmm/kernels/laplace.hpp>
#include <fmm/kernels/power_law.hpp>
#include <fmm/kernels/softened.hpp>
#include <fmm/kernels/stokes.hpp>
#include <fmm/kernels/stresslets.hpp>
#include <fmm/kernels/traits.hpp>
#include <fmm/kernels/yukawa.hpp>
#include <fmm/linear_operator.hpp>
#ifdef FMM_WITH_MPI
#include <fmm/mpi.hpp>
#endif

using Eigen::Matrix2Xd;
using Eigen::VectorXd;

template <class... Any>
void use(const Any&...) {}

void use_plain_data(const fmm::Stats& s) {
  const fmm::Options named{.tolerance = 1e-6,
                           .theta = 0.5,
                           .order = 4,
                           .leaf_size = 32,
                           .threads = 1,
                           .parent_coupling = true,
                           .exchanged_criterion = true,
                           .order_per_pair = true,
                           .force_blas = false};
  use(named == fmm::Options{1e-6, 0.5, 4, 32, 1, true, true, true, false});
  use(s.levels, s.theta, s.order, s.leaf_size, s.error_bound, s.far_pairs,
      s.particle_to_local_pairs, s.multipole_to_particle_pairs, s.near_pairs, s.bytes,
      s.instruction_set, s.threads);
  use(fmm::Laplace{}, fmm::Cauchy{}, fmm::Stokes{}, fmm::Yukawa{.lambda = 1},
      fmm::Helmholtz{.k = {1, 1}}, fmm::BiotSavart{.sigma = 1}, fmm::PowerLaw{.nu = 1},
      fmm::Softened{.epsilon = 1}, fmm::Gaussian{.h = 1});
}

template <class Sum, class... Place>
Sum use_constructors(const Matrix2Xd& x, Place... place) {
  const fmm::Laplace kernel;
  const fmm::Options options;
  use(Sum(place..., x), Sum(place..., x, options), Sum(place..., x, x),
      Sum(place..., x, x, options), Sum(place..., kernel, x), Sum(place..., kernel, x, options),
      Sum(place..., kernel, x, x));
  return Sum(place..., kernel, x, x, options);
}

template <class Sum>
void use_plan(Sum& sum, const Matrix2Xd& x, const VectorXd& q) {
  sum.update_points(x);
  sum.update_points(x, x);
  const fmm::Stats stats = sum.stats();
  use(stats, sum.estimate_error(q, sum(q)), sum.estimate_error(q, q, 10), sum.source_count(),
      sum.target_count());
}

void use_evaluator(const Matrix2Xd& x, VectorXd& q, Matrix2Xd& v, Eigen::Matrix4Xd& h) {
  auto sum = use_constructors<fmm::Evaluator<fmm::Laplace, 2, double>>(x);
  use_plan(sum, x, q);
  const auto copy = sum;
  const fmm::WithGradient<VectorXd, Matrix2Xd> first = copy.with_gradient(q);
  const fmm::WithHessian<VectorXd, Matrix2Xd, Eigen::Matrix4Xd> second = sum.with_hessian(q);
  use(first.value, first.gradient, second.value, second.gradient, second.hessian);
  use(sum(fmm::dipoles(v)), sum(fmm::charges_and_dipoles(q, v)));
  sum.evaluate_into(q, q);
  sum.evaluate_into(q, q, v);
  sum.evaluate_into(q, q, v, h);
  use(use_constructors<fmm::Direct<fmm::Laplace, 2, double>>(x)(q),
      fmm::direct(fmm::Laplace{}, x, q), fmm::direct(fmm::Laplace{}, x, x, q));

  fmm::LinearOperator matrix(sum);
  matrix.set_weights(q).set_left_weights(q).set_correction(q.asDiagonal());
  const fmm::LinearOperator<double> any(matrix.rows(), matrix.cols(),
                                        [](const VectorXd& y) { return y; });
  use(any * q, fmm::LinearOperator<>::Scalar{});
}

void use_stokes(const fmm::Direct<fmm::Stokes, 2>& sum, Matrix2Xd& f, VectorXd& p) {
  const fmm::WithPressure<Matrix2Xd, VectorXd> flow =
      sum.with_pressure(fmm::stokeslets_and_stresslets(f, f, f));
  use(flow.velocity, flow.pressure, fmm::stresslets(f, f));
  sum.evaluate_with_pressure_into(fmm::stokeslets_and_stresslets(f, f, f), f, p);
}

#ifdef FMM_WITH_MPI
void use_ranks(const Matrix2Xd& x, const VectorXd& q) {
  auto sum = use_constructors<fmm::mpi::Evaluator<fmm::Laplace, 2, double>>(x, MPI_COMM_WORLD);
  use_plan(sum, x, q);
  const fmm::mpi::Stats s = sum.stats();
  use(s.owned_sources, s.owned_targets, s.ghost_points, s.ghost_boxes, s.bytes_sent);
}
#endif

// tests/kernels/expert.cpp puts these to work.
using fmm::KernelTraits;
using fmm::expert::Basis;
using fmm::expert::Complex;
using fmm::expert::Derivatives;
using fmm::expert::ExpansionFamily;
using fmm::expert::ExpansionSettings;
using fmm::expert::multi_index;
using fmm::expert::Orders;
using fmm::expert::PairGeometry;
using fmm::expert::ScalarTraits;
using fmm::expert::ShiftGeometry;
using fmm::expert::ShiftKind;
using fmm::expert::Simd;
using fmm::expert::Tuning;
using fmm::expert::Verdict;
