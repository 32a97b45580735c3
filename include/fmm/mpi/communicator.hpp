// A private copy of the caller's communicator, on which all ranks fail together.
#pragma once

#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX 1  // the C++ bindings, which MPI 3 dropped
#endif
#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <new>
#include <span>
#include <stdexcept>
#include <string_view>
#include <type_traits>
#include <vector>

#include "fmm/core/errors.hpp"
#include "fmm/core/floating_point_mode.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Each collective step begins with a `checkpoint`. A rank that has thrown goes to the next one
/// from its handler in `together`, so the others learn of it there and nothing hangs.
class Communicator {
 public:
  explicit Communicator(MPI_Comm comm) {
    check_running();
    if (comm == MPI_COMM_NULL) fail("comm is MPI_COMM_NULL, but must be a communicator");
    int between_groups = 0;
    MPI_Comm_test_inter(comm, &between_groups);
    if (between_groups != 0) fail("comm is an intercommunicator, but must have one group");
    if (MPI_Comm_dup(comm, &comm_) != MPI_SUCCESS) fail<std::runtime_error>("MPI_Comm_dup failed");
    MPI_Comm_set_errhandler(comm_, MPI_ERRORS_ARE_FATAL);  // MPI has no recovery to offer
    MPI_Comm_rank(comm_, &rank_);
    MPI_Comm_size(comm_, &size_);
  }
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;
  ~Communicator() {
    int finalized = 0;
    MPI_Finalized(&finalized);
    if (finalized == 0) MPI_Comm_free(&comm_);
  }

  MPI_Comm handle() const { return comm_; }
  int rank() const { return rank_; }
  int size() const { return size_; }

  /// Whether MPI was started for a process of several threads.
  static bool allows_threads() {
    check_running();
    int level = MPI_THREAD_SINGLE;
    MPI_Query_thread(&level);
    return level >= MPI_THREAD_FUNNELED;
  }

  /// Runs `work` on every rank, in the standard floating-point mode. If it throws on any, all throw
  /// what the lowest of those did.
  template <class Work>
  void together(Work work) const {
    check_running();
    Failure failure;
    try {
      in_standard_mode(work);
    } catch (const SharedFailure& shared) {
      raise(shared.failure);
    } catch (...) {
      failure = describe_current_exception();
    }
    if (share(failure)) raise(failure);
  }

  void checkpoint() const {
    SharedFailure shared;
    if (share(shared.failure)) throw shared;  // NOLINT: it never leaves `together`
  }

  /// Combines `values`, of double or std::int64_t, over all ranks.
  template <class Values>
  void reduce(Values& values, MPI_Op operation) const {
    checkpoint();
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()),
                  type_of<typename Values::value_type>(), operation, comm_);
  }

  /// The sums of `values` over the ranks below this one.
  std::vector<std::int64_t> sums_below(const std::vector<std::int64_t>& values) const {
    std::vector<std::int64_t> sums(values.size());
    checkpoint();
    MPI_Exscan(values.data(), sums.data(), static_cast<int>(sums.size()), MPI_INT64_T, MPI_SUM,
               comm_);
    if (rank_ == 0) std::fill(sums.begin(), sums.end(), 0);
    return sums;
  }

  /// Sends values[r] to rank r, and returns what each rank sent here.
  template <class T>
  std::vector<T> transpose(const std::vector<T>& values) const {
    std::vector<T> received(values.size());
    checkpoint();
    MPI_Alltoall(values.data(), sizeof(T), MPI_BYTE, received.data(), sizeof(T), MPI_BYTE, comm_);
    return received;
  }

  /// Refuses on all ranks if any of `values` differs between them.
  void require_equal(const std::vector<std::pair<const char*, double>>& values) const {
    std::vector<double> extremes;
    for (const auto& [name, value] : values) extremes.insert(extremes.end(), {value, -value});
    reduce(extremes, MPI_MAX);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (extremes[2 * i] == -extremes[2 * i + 1]) continue;
      fail(values[i].first, " ranges from ", -extremes[2 * i + 1], " to ", extremes[2 * i],
           " over the ranks, but must be the same on all");
    }
  }

 private:
  enum class Kind : std::uint8_t { none, argument, range, length, memory, other };

  struct Failure {
    Kind kind = Kind::none;
    std::array<char, 512> message{};
  };

  struct SharedFailure {
    Failure failure;
  };

  template <class T>
  static MPI_Datatype type_of() {
    static_assert(std::is_same_v<T, double> || std::is_same_v<T, std::int64_t>);
    return std::is_same_v<T, double> ? MPI_DOUBLE : MPI_INT64_T;
  }

  static void check_running() {
    int initialized = 0;
    int finalized = 0;
    MPI_Initialized(&initialized);
    MPI_Finalized(&finalized);
    if (initialized == 0 || finalized != 0) {
      fail<std::logic_error>("MPI is not running: call this between MPI_Init and MPI_Finalize");
    }
  }

  // Allocates nothing, since memory may be what ran out.
  Failure describe_current_exception() const {
    Failure failure;
    const auto note = [&](Kind kind, const char* what) {
      failure.kind = kind;
      std::snprintf(failure.message.data(), failure.message.size(), "%.480s (on rank %d)", what,
                    rank_);
    };
    try {
      throw;
    } catch (const std::invalid_argument& error) {
      note(Kind::argument, error.what());
    } catch (const std::range_error& error) {
      note(Kind::range, error.what());
    } catch (const std::length_error& error) {
      note(Kind::length, error.what());
    } catch (const std::bad_alloc& error) {
      note(Kind::memory, error.what());
    } catch (const std::exception& error) {
      note(Kind::other, error.what());
    } catch (...) {
      note(Kind::other, "fmm: the kernel threw");
    }
    return failure;
  }

  // Returns whether any rank has failed, and then leaves that failure in `failure`.
  bool share(Failure& failure) const {
    int first = failure.kind == Kind::none ? size_ : rank_;
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm_);
    if (first < size_) MPI_Bcast(&failure, sizeof(Failure), MPI_BYTE, first, comm_);
    return first < size_;
  }

  [[noreturn]] static void raise(const Failure& failure) {
    const char* message = failure.message.data();
    if (failure.kind == Kind::argument) throw std::invalid_argument(message);
    if (failure.kind == Kind::range) throw std::range_error(message);
    if (failure.kind == Kind::length) throw std::length_error(message);
    if (failure.kind == Kind::memory) throw std::bad_alloc();
    throw std::runtime_error(message);
  }

  MPI_Comm comm_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace fmm::inline FMM_ABI::detail
