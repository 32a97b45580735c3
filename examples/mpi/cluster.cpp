// The potential inside a charged shell, summed on several MPI ranks:
//
//   OMP_NUM_THREADS=2 mpirun -n 4 cluster [CHARGES]
//
// A unit charge spread over the unit sphere has the potential 1/4π everywhere inside it. Each rank
// makes some of the charges and some probes, and no rank ever sees the others' arrays.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <fmm/mpi.hpp>
#include <numbers>

namespace {

// Point i of n on a spiral that covers the sphere evenly.
Eigen::Vector3d on_sphere(long i, long n) {
  const double z = 1 - (2 * static_cast<double>(i) + 1) / static_cast<double>(n);
  const double angle = 2 * std::numbers::pi * std::numbers::phi * static_cast<double>(i);
  return {std::sqrt(1 - z * z) * std::cos(angle), std::sqrt(1 - z * z) * std::sin(angle), z};
}

// Returns the largest relative deviation from 1/4π, over all ranks.
double deviation(long charges, int rank, int ranks) {
  // Any share will do. Here the ranks take turns, and the evaluator sorts the points out.
  const long own = (charges + ranks - 1 - rank) / ranks;
  Eigen::Matrix3Xd shell(3, own);
  for (long i = 0; i < own; ++i) shell.col(i) = on_sphere(rank + i * ranks, charges);
  const Eigen::Matrix3Xd probes = 0.5 * shell;
  const Eigen::VectorXd q = Eigen::VectorXd::Constant(own, 1 / static_cast<double>(charges));

  // Every rank makes these two calls, and destroys the evaluator. Each gets the values at its own
  // probes, with at most ten times the tolerance as their error.
  const fmm::mpi::Evaluator<fmm::Laplace, 3> laplace(MPI_COMM_WORLD, shell, probes,
                                                     {.tolerance = 1e-7, .per_target = true});
  const Eigen::VectorXd u = laplace(q);

  double worst = 0;
  for (const double value : u) worst = std::max(worst, std::abs(4 * std::numbers::pi * value - 1));
  MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return worst;
}

}  // namespace

int main(int argc, char** argv) {
  // fmm runs threads, but calls MPI from this one alone. If MPI provides less, it starts none.
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  bool right = false;
  try {
    char* end = nullptr;
    const long charges = argc > 1 ? std::strtol(argv[1], &end, 10) : 1000000;
    if (argc > 2 || (end != nullptr && *end != '\0') || charges < 1000) {
      throw std::invalid_argument("usage: cluster [CHARGES], with at least 1000 charges");
    }
    const double worst = deviation(charges, rank, ranks);
    right = worst < 1e-6 + 0.1 / static_cast<double>(charges);  // the sum's error, and the spiral's
    if (rank == 0) {
      std::printf("%ld charges on %d ranks: the potential inside is 1/4π within %.1e\n", charges,
                  ranks, worst);
    }
  } catch (const std::exception& error) {  // fmm throws on all ranks at once
    if (rank == 0) std::fprintf(stderr, "%s\n", error.what());
  }
  MPI_Finalize();
  return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
