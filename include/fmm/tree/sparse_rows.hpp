// Sparse rows, from entries that several threads find at once.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "fmm/core/points.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Entries with their rows. They are read task by task, whichever thread ran each.
template <class Entry>
class RowLog {
 public:
  struct Item {
    Index row;
    Entry entry;
  };

  RowLog() = default;
  RowLog(std::size_t tasks, int threads) : parts_(threads), tasks_(tasks) {}

  /// Spares the copies of a growing log. Room that stays unused costs no memory.
  void expect(std::size_t entries) {
    for (Part& part : parts_) part.items.reset(entries);
  }

  /// Room for so many further items, of which `end_at` keeps the first.
  Item* room(int thread, std::size_t items) {
    Part& part = parts_[thread];
    if (part.size + items > part.items.size()) part.grow(items);
    return part.items.data() + part.size;
  }
  void end_at(int thread, const Item* end) {
    parts_[thread].size = static_cast<std::size_t>(end - parts_[thread].items.data());
  }

  void push(int thread, Index row, const Entry& entry) {
    *room(thread, 1) = {row, entry};
    ++parts_[thread].size;
  }

  /// Makes what `thread` pushed since its last call the entries of `task`.
  void end_task(int thread, std::size_t task) {
    Part& part = parts_[thread];
    tasks_[task] = {thread, std::exchange(part.ended, part.size), part.size};
  }

  std::uint64_t size() const {
    std::uint64_t count = 0;
    for (const Part& part : parts_) count += part.size;
    return count;
  }

  /// Calls visit(row, entry) for the entries of one of so many `shares` of the tasks.
  template <class Visit>
  void for_each(std::size_t share, std::size_t shares, Visit visit) const {
    for (std::size_t task = tasks_.size() * share / shares;
         task < tasks_.size() * (share + 1) / shares; ++task) {
      const auto [thread, begin, end] = tasks_[task];
      const Item* items = parts_[thread].items.data();
      for (std::size_t i = begin; i < end; ++i) visit(items[i].row, items[i].entry);
    }
  }

 private:
  struct alignas(cache_line) Part {
    Buffer<Item> items;
    std::size_t size = 0;
    std::size_t ended = 0;

    [[gnu::noinline]] void grow(std::size_t more) {
      Buffer<Item> larger(2 * size + more);
      std::copy_n(items.data(), size, larger.data());
      items = std::move(larger);
    }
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
    // Each share of each log has its own place in every row.
    const std::size_t shares = most < stream_grain ? 1 : std::min(threads, 8);
    const auto for_each_entry = [&](Index* all_places, auto visit) {
      parallel_for(2 * shares, shares > 1 ? threads : 1, [&](std::size_t task, int) {
        Index* places = all_places + task * rows;
        if (task < shares) {
          return log.for_each(task, shares,
                              [=](Index row, const Entry& entry) { visit(places[row]++, entry); });
        }
        mirror.for_each(task - shares, shares, [=](Index column, Entry entry) {
          const Index row = std::exchange(entry.source, column);
          if (row != column) visit(places[row]++, entry);
        });
      });
    };
    Buffer<Index> places;
    for_each_entry(places.reset_to_zero(2 * shares * rows), [](Index, const Entry&) {});
    Index* starts = starts_.reset(rows + 1);
    Index total = 0;
    for (std::size_t row = 0; row < rows; ++row) {
      starts[row] = total;
      for (std::size_t task = 0; task < 2 * shares; ++task) {
        const Index count = std::exchange(places[task * rows + row], total);
        total += count;
      }
    }
    starts[rows] = total;
    Entry* entries = entries_.reset(total);
    for_each_entry(places.data(), [=](Index place, const Entry& entry) { entries[place] = entry; });
  }

  /// Puts the entries of each row in the order of their columns, which must differ.
  void sort_each(int threads) {
    if (entries_.size() == 0) return;
    parallel_ranges(starts_.size() - 1, 1024, threads,
                    [&](std::size_t begin, std::size_t end, int) {
                      for (std::size_t row = begin; row < end; ++row)
                        sort(&entries_[starts_[row]], starts_[row + 1] - starts_[row]);
                    });
  }

  std::span<const Entry> operator[](std::size_t row) const {
    if (entries_.size() == 0) return {};
    return {entries_.data() + starts_[row], entries_.data() + starts_[row + 1]};
  }

  /// Where a row starts among the entries of all rows.
  std::size_t start(std::size_t row) const { return entries_.size() == 0 ? 0 : starts_[row]; }

  /// The entries of all rows.
  std::span<const Entry> all() const { return {entries_.data(), entries_.size()}; }
  std::uint64_t entries() const { return entries_.size(); }
  std::size_t bytes() const { return starts_.bytes() + entries_.bytes(); }

 private:
  // In a short row, to count the columns below each is faster than to branch on them.
  static void sort(Entry* entries, Index count) {
    constexpr Index short_row = 64;
    if (count > short_row) {
      return std::sort(entries, entries + count,
                       [](const Entry& a, const Entry& b) { return a.source < b.source; });
    }
    using Columns = NativeVector<Index, lanes<float>>::type;
    std::array<Entry, short_row> copies;
    std::array<Columns, short_row / lanes<float>> columns{};
    for (Index i = 0; i < count; ++i) {
      copies[i] = entries[i];
      columns[i / lanes<float>][i % lanes<float>] = entries[i].source;
    }
    for (Index first = 0; first < count; first += lanes<float>) {
      Columns places{};
      for (Index i = 0; i < count; ++i)
        places -= std::bit_cast<Columns>(columns[first / lanes<float>] > copies[i].source);
      for (Index i = first; i < std::min<Index>(count, first + lanes<float>); ++i)
        entries[places[i - first]] = copies[i];
    }
  }

  Buffer<Index> starts_;  // unspecified without entries
  Buffer<Entry> entries_;
};

}  // namespace fmm::inline FMM_ABI::detail
