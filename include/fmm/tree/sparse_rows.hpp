// Sparse rows, from entries that several threads find at once.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Entries with their rows. They are read task by task, whichever thread ran each.
template <class Entry>
class RowLog {
 public:
  RowLog() = default;
  RowLog(std::size_t tasks, int threads) : parts_(threads), tasks_(tasks) {}

  /// Spares the copies of a growing log. Room that stays unused costs no memory.
  void expect(std::size_t entries) {
    for (Part& part : parts_) part.items.reserve(entries);
  }

  void push(int thread, Index row, const Entry& entry) {
    parts_[thread].items.push_back({row, entry});
  }

  /// Makes what `thread` pushed since its last call the entries of `task`.
  void end_task(int thread, std::size_t task) {
    Part& part = parts_[thread];
    tasks_[task] = {thread, std::exchange(part.ended, part.items.size()), part.items.size()};
  }

  std::uint64_t size() const {
    std::uint64_t count = 0;
    for (const Part& part : parts_) count += part.items.size();
    return count;
  }

  /// Calls visit(row, entry).
  template <class Visit>
  void for_each(Visit visit) const {
    for (const auto [thread, begin, end] : tasks_) {
      const Item* items = parts_[thread].items.data();
      for (std::size_t i = begin; i < end; ++i) visit(items[i].row, items[i].entry);
    }
  }

 private:
  struct Item {
    Index row;
    Entry entry;
  };

  struct alignas(cache_line) Part {
    LargeVector<Item> items;
    std::size_t ended = 0;
  };

  struct TaskItems {
    int thread = 0;
    std::size_t begin = 0, end = 0;
  };

  std::vector<Part> parts_;  // by thread
  std::vector<TaskItems> tasks_;
};

/// An entry's column is its member `source`.
template <class Entry>
class SparseRows {
 public:
  /// Empties all rows, and keeps the memory.
  void clear() { entries_.reset(0); }

  /// Becomes the entries of `log`, in their order, and then the transpose of `mirror` without its
  /// diagonal.
  void assign(std::size_t rows, const RowLog<Entry>& log, const RowLog<Entry>& mirror,
              int threads) {
    clear();
    const std::uint64_t most = log.size() + mirror.size();
    if (most == 0) return;
    if (most > std::numeric_limits<Index>::max()) {
      fail<std::length_error>("the plan has more pairs than fit; use a larger theta or leaf_size");
    }
    // Each share of the rows reads both logs, so more than a few gain nothing.
    const std::size_t shares = most < stream_grain ? 1 : std::min(threads, 8);
    const auto for_each_entry = [&](auto visit) {
      parallel_ranges(rows, ceil_div(rows, shares), threads,
                      [&](std::size_t begin, std::size_t end, int) {
                        log.for_each([=](Index row, const Entry& entry) {
                          if (row - begin < end - begin) visit(row, entry);
                        });
                        mirror.for_each([=](Index column, Entry entry) {
                          const Index row = std::exchange(entry.source, column);
                          if (row - begin < end - begin && row != column) visit(row, entry);
                        });
                      });
    };
    // Row i is counted in place i + 2, and filled from place i + 1, which it leaves at its end.
    Index* starts = starts_.reset_to_zero(rows + 2);
    for_each_entry([=](std::size_t row, const Entry&) { ++starts[row + 2]; });
    std::partial_sum(starts, starts + rows + 2, starts);
    Entry* entries = entries_.reset(starts[rows + 1]);
    for_each_entry(
        [=](std::size_t row, const Entry& entry) { entries[starts[row + 1]++] = entry; });
  }

  std::span<const Entry> operator[](std::size_t row) const {
    if (entries_.size() == 0) return {};
    return {entries_.data() + starts_[row], entries_.data() + starts_[row + 1]};
  }

  /// Where a row starts among the entries of all rows.
  std::size_t start(std::size_t row) const { return entries_.size() == 0 ? 0 : starts_[row]; }

  /// The entries of all rows.
  std::span<Entry> all() { return {entries_.data(), entries_.size()}; }
  std::uint64_t entries() const { return entries_.size(); }
  std::size_t bytes() const { return starts_.bytes() + entries_.bytes(); }

 private:
  Buffer<Index> starts_;  // unspecified without entries
  Buffer<Entry> entries_;
};

}  // namespace fmm::inline FMM_ABI::detail
