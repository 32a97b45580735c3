// A subject's sums on ranks. Every rank draws the same problem, and hands over its share of it.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "fmm/mpi.hpp"

namespace support {

inline int rank() {
  int number = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &number);
  return number;
}

inline int ranks() {
  int count = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &count);
  return count;
}

template <class T>
T sum_over_ranks(T value) {
  auto total = static_cast<double>(value);
  MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return static_cast<T>(total);
}

/// The counterpart of `OneProcess`.
struct Ranks {
  template <class Kernel, int Dim, class Real>
  using Evaluator = fmm::mpi::Evaluator<Kernel, Dim, Real>;

  template <class Evaluator, class... Arguments>
  static Evaluator make(const Arguments&... arguments) {
    return Evaluator(MPI_COMM_WORLD, arguments...);
  }

  /// The shares are uneven. With more than one rank, the first has none.
  template <class Matrix>
  static Matrix share(const Matrix& all) {
    const auto start = [&](Eigen::Index r) {
      const Eigen::Index parts = ranks() - 1;
      return parts == 0 ? r * all.cols()
                        : all.cols() * (r - 1) * std::max<Eigen::Index>(0, r - 1) / (parts * parts);
    };
    return all.middleCols(start(rank()), start(rank() + 1) - start(rank()));
  }

  static Eigen::MatrixXcd gather(const Eigen::MatrixXcd& own) {
    const auto size = static_cast<int>(own.size());
    std::vector<int> sizes(ranks());
    std::vector<int> starts(ranks());
    MPI_Allgather(&size, 1, MPI_INT, sizes.data(), 1, MPI_INT, MPI_COMM_WORLD);
    std::exclusive_scan(sizes.begin(), sizes.end(), starts.begin(), 0);
    Eigen::MatrixXcd all(own.rows(), sum_over_ranks(own.cols()));
    MPI_Allgatherv(own.data(), size, MPI_C_DOUBLE_COMPLEX, all.data(), sizes.data(), starts.data(),
                   MPI_C_DOUBLE_COMPLEX, MPI_COMM_WORLD);
    return all;
  }

  static fmm::Stats total(fmm::Stats own) {
    for (auto* pairs : {&own.near_pairs, &own.far_pairs, &own.particle_to_local_pairs,
                        &own.multipole_to_particle_pairs}) {
      *pairs = sum_over_ranks(*pairs);
    }
    return own;
  }
};

}  // namespace support
