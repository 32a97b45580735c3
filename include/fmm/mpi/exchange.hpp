// Messages of any length between any ranks, in flight while other work goes on.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/mpi/communicator.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// One message for each rank, end to end in one array.
template <class T>
class Messages {
 public:
  /// Message r gets room for counts[r] · `each` values.
  void reset(const std::vector<std::size_t>& counts, std::size_t each = 1) {
    starts_.assign(1, 0);
    for (const std::size_t count : counts) starts_.push_back(starts_.back() + count * each);
    values_.reset(starts_.back());
  }

  std::span<T> operator[](std::size_t rank) {
    return {values_.data() + starts_[rank], starts_[rank + 1] - starts_[rank]};
  }
  T* data() { return values_.data(); }
  std::size_t size() const { return values_.size(); }
  std::size_t bytes() const { return values_.bytes(); }

 private:
  Buffer<T> values_;
  std::vector<std::size_t> starts_;
};

/// Collective. Both sides must know each length, and the messages must outlive the exchange.
class Exchange {
 public:
  /// A longer message goes in parts, since MPI counts in `int`.
  static constexpr std::size_t longest_part = std::size_t{1} << 30;

  template <class T>
  Exchange(const Communicator& comm, Messages<T>& out, Messages<T>& in,
           std::size_t part = longest_part) {
    requests_.reserve(2 * static_cast<std::size_t>(comm.size()) +
                      (out.size() + in.size()) * sizeof(T) / part);
    comm.checkpoint();
    const auto post = [&](auto start, std::span<T> message, int rank) {
      const auto bytes = std::as_writable_bytes(message);
      for (std::size_t at = 0; at < bytes.size(); at += part) {
        start(&bytes[at], static_cast<int>(std::min(part, bytes.size() - at)), MPI_BYTE, rank, 0,
              comm.handle(), &requests_.emplace_back());
      }
    };
    for (int rank = 0; rank < comm.size(); ++rank) post(MPI_Irecv, in[rank], rank);
    for (int step = 0; step < comm.size(); ++step) {  // not all to rank 0 first
      const int rank = (comm.rank() + step) % comm.size();
      post(MPI_Isend, out[rank], rank);
      if (step > 0) bytes_sent_ += out[rank].size_bytes();
    }
  }
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;
  ~Exchange() { wait(); }

  /// Lets MPI move the messages on.
  void poll() {
    int done = 0;
    if (!requests_.empty()) MPI_Testall(count(), requests_.data(), &done, MPI_STATUSES_IGNORE);
    if (done != 0) requests_.clear();
  }

  void wait() {
    if (!requests_.empty()) MPI_Waitall(count(), requests_.data(), MPI_STATUSES_IGNORE);
    requests_.clear();
  }

  /// To other ranks.
  std::uint64_t bytes_sent() const { return bytes_sent_; }

 private:
  int count() const { return static_cast<int>(requests_.size()); }

  std::vector<MPI_Request> requests_;
  std::uint64_t bytes_sent_ = 0;
};

template <class T>
using ByRank = std::vector<std::vector<T>>;

/// Sends lists[r] to rank r, and returns the list that each rank sent here.
template <class T>
ByRank<T> trade(const Communicator& comm, const ByRank<T>& lists,
                std::size_t part = Exchange::longest_part) {
  std::vector<std::size_t> counts;
  counts.reserve(lists.size());
  for (const auto& list : lists) counts.push_back(list.size());
  Messages<T> out, in;
  out.reset(counts);
  in.reset(comm.transpose(counts));
  for (std::size_t r = 0; r < lists.size(); ++r)
    std::copy(lists[r].begin(), lists[r].end(), out[r].begin());
  Exchange(comm, out, in, part).wait();
  ByRank<T> received(lists.size());
  for (std::size_t r = 0; r < lists.size(); ++r) received[r].assign(in[r].begin(), in[r].end());
  return received;
}

}  // namespace fmm::inline FMM_ABI::detail
