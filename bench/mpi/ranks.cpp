// 3D Laplace at 1e-6 on single-thread ranks: each rank's messages, memory and work, and with
// --serial=1 the speed against the serial evaluator. Google Benchmark cannot keep ranks in step.
#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <exception>
#include <fmm/mpi.hpp>
#include <numeric>
#include <thread>

#include "common/arguments.hpp"
#include "common/clock.hpp"
#include "common/clouds.hpp"

namespace {

using Eigen::Index;

const fmm::Options options{.tolerance = 1e-6, .threads = 1};

struct World {
  int rank = 0;
  int size = 1;
};

// A barrier at which waiting ranks leave the processors alone.
void rest_until_all_arrive() {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

void print_spread(const World& world, const char* name, double value) {
  std::vector<double> all(world.size);
  MPI_Gather(&value, 1, MPI_DOUBLE, all.data(), 1, MPI_DOUBLE, 0, MPI_COMM_WORLD);
  if (world.rank != 0) return;
  const double mean = std::accumulate(all.begin(), all.end(), 0.0) / world.size;
  std::printf("%-22s mean %8.2f  least %8.2f  most %8.2f  by rank", name, mean,
              *std::min_element(all.begin(), all.end()), *std::max_element(all.begin(), all.end()));
  for (const double each : all) std::printf(" %.3g", each);
  std::printf("\n");
}

void measure(const World& world, const bench::Arguments& arguments) {
  const auto each = static_cast<Index>(arguments.number("points", 200, 1e8));
  const bench::Cloud cloud = bench::make_cloud(arguments.text("cloud"), 3, each, world.rank);
  const Eigen::Matrix3Xd x = Eigen::Map<const Eigen::Matrix3Xd>(cloud.coordinates.data(), 3, each);
  const Eigen::VectorXd q =
      Eigen::Map<const Eigen::VectorXd>(bench::mixed_signs(each, world.rank).data(), each);
  const double start = bench::wall_clock();
  const fmm::mpi::Evaluator<fmm::Laplace, 3> laplace(MPI_COMM_WORLD, x, options);
  const double plan = bench::wall_clock() - start;
  Eigen::VectorXd u = laplace(q);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const double error = laplace.estimate_error(q, u);
  if (world.rank == 0) {
    std::printf("%s, %d ranks of %ld points: plan %.2f s, error %.1e\n",
                arguments.text("cloud").c_str(), world.size, each, plan, error);
  }
  const fmm::mpi::Stats stats = laplace.stats();
  // A shift takes about as long as 2,000 near pairs, and a wide leaf's pair as long as 12,000.
  const auto work = static_cast<double>(
      stats.near_pairs + 2000 * stats.far_pairs +
      12000 * (stats.particle_to_local_pairs + stats.multipole_to_particle_pairs));
  print_spread(world, "work, 1e6 near pairs", work / 1e6);
  print_spread(world, "sent, MB", static_cast<double>(stats.bytes_sent) / 1e6);
  print_spread(world, "ghost points, 1000", static_cast<double>(stats.ghost_points) / 1e3);
  print_spread(world, "ghost boxes, 1000", static_cast<double>(stats.ghost_boxes) / 1e3);
  print_spread(world, "held by fmm, MB", static_cast<double>(stats.bytes) / 1e6);
  print_spread(world, "peak memory, MB", static_cast<double>(usage.ru_maxrss) / 1e3);
  if (arguments.number("serial", 0, 1) == 0) return;

  // The serial evaluator gets the points of all ranks. The two take turns, since speeds drift.
  const Index total = world.rank == 0 ? each * world.size : 0;
  Eigen::Matrix3Xd all_x(3, total);
  Eigen::VectorXd all_q(total);
  const auto count = static_cast<int>(each);
  MPI_Gather(x.data(), 3 * count, MPI_DOUBLE, all_x.data(), 3 * count, MPI_DOUBLE, 0,
             MPI_COMM_WORLD);
  MPI_Gather(q.data(), count, MPI_DOUBLE, all_q.data(), count, MPI_DOUBLE, 0, MPI_COMM_WORLD);
  const fmm::Evaluator<fmm::Laplace, 3> serial(all_x, options);
  Eigen::VectorXd all_u(total);
  // With no messages and no ghosts, ranks are as fast as the machine lets them be.
  const fmm::Evaluator<fmm::Laplace, 3> unconnected(x, options);
  double alone = 1e300;
  double together = 1e300;
  double apart = 1e300;
  for (int round = 0; round < 5; ++round) {
    alone = std::min(alone, bench::seconds_of([&] { serial.evaluate_into(all_q, all_u); }));
    rest_until_all_arrive();
    together = std::min(together, bench::seconds_of([&] { laplace.evaluate_into(q, u); }));
    apart = std::min(apart, bench::seconds_of([&] {
                       unconnected.evaluate_into(q, u);
                       rest_until_all_arrive();
                     }));
  }
  if (world.rank == 0) {
    std::printf("apply: serial %.2f s, ranks %.2f s, speed-up %.2f; unconnected ranks %.2f\n",
                alone, together, alone / together, alone / apart);
  }
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  World world;
  MPI_Comm_rank(MPI_COMM_WORLD, &world.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &world.size);
  int status = 0;
  try {
    measure(world, {argc, argv, {{"cloud", "uniform"}, {"points", "1e6"}, {"serial", "0"}}});
  } catch (const std::exception& error) {
    if (world.rank == 0) std::fprintf(stderr, "%s\n", error.what());
    status = 1;
  }
  MPI_Finalize();
  return status;
}
