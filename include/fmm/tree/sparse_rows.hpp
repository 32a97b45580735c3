// Sparse rows that several threads can fill at once.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Each row is contiguous, and lies in one of several pieces: one for each task that fills rows.
template <class Entry>
class SparseRows {
 public:
  /// Collects the rows of one piece. It can be reused for the next.
  class Writer {
   public:
    void push(const Entry& entry) { entries_.push_back(entry); }

    /// Makes what was pushed since the last call row `row` of `rows`.
    void end_row(SparseRows& rows, Index piece, Index row) {
      const Index end = checked_count(entries_.size());
      rows.rows_[row] = {piece, row_begin_, end};
      row_begin_ = end;
    }

    void end_piece(SparseRows& rows, Index piece) {
      rows.pieces_[piece].assign(entries_.begin(), entries_.end());
      entries_.clear();
      row_begin_ = 0;
    }

   private:
    std::vector<Entry> entries_;
    Index row_begin_ = 0;
  };

  /// Empties all rows, and keeps the memory.
  void reset(std::size_t rows, std::size_t pieces) {
    rows_.assign(rows, {});
    pieces_.resize(pieces);
    for (auto& piece : pieces_) piece.clear();
  }

  void clear() { reset(0, pieces_.size()); }

  /// Becomes `rows` plus the transpose of `other` without its diagonal. An entry's column is its
  /// member `source`.
  void assign_with_transpose(const SparseRows& rows, const SparseRows& other, int threads) {
    const std::size_t count = rows.rows_.size();
    // Each piece reads all of `other`, so more than a few gain nothing.
    const std::size_t pieces = std::min(threads, 8);
    reset(count, pieces);
    if (rows.entries() + other.entries() == 0) return;
    parallel_for(pieces, threads, [&](std::size_t piece, int) {
      const auto start = [&](std::size_t i) { return static_cast<Index>(count * i / pieces); };
      fill_with_transpose(static_cast<Index>(piece), start(piece), start(piece + 1), rows, other);
    });
  }

  std::span<const Entry> operator[](std::size_t row) const {
    const Row& where = rows_[row];
    return {pieces_[where.piece].data() + where.begin, where.end - where.begin};
  }

  template <class Change>
  void change_all(Change change) {
    for (auto& piece : pieces_) {
      for (Entry& entry : piece) change(entry);
    }
  }

  std::uint64_t entries() const {
    std::uint64_t count = 0;
    for (const auto& piece : pieces_) count += piece.size();
    return count;
  }

  std::size_t bytes() const {
    std::size_t total = bytes_of(rows_) + bytes_of(pieces_);
    for (const auto& piece : pieces_) total += bytes_of(piece);
    return total;
  }

 private:
  struct Row {
    Index piece = 0;
    Index begin = 0;
    Index end = 0;
  };

  void fill_with_transpose(Index piece, Index first, Index last, const SparseRows& rows,
                           const SparseRows& other) {
    const auto is_own = [=](Index row) { return row - first < last - first; };
    for (const auto& entries : other.pieces_) {
      for (const Entry& entry : entries) {
        if (is_own(entry.source)) ++rows_[entry.source].end;
      }
    }
    std::uint64_t total = 0;
    for (Index row = first; row < last; ++row) {
      const auto begin = static_cast<Index>(total);
      total += rows_[row].end + rows[row].size();
      rows_[row] = {piece, begin, begin};
    }
    pieces_[piece].resize(checked_count(total));
    Entry* entries = pieces_[piece].data();
    for (Index row = 0; row < rows_.size(); ++row) {
      if (is_own(row)) {
        rows_[row].end = static_cast<Index>(
            std::ranges::copy(rows[row], entries + rows_[row].end).out - entries);
      }
      for (Entry entry : other[row]) {
        const Index column = std::exchange(entry.source, row);
        if (column != row && is_own(column)) entries[rows_[column].end++] = entry;
      }
    }
  }

  static Index checked_count(std::uint64_t count) {
    if (count > std::numeric_limits<Index>::max()) {
      fail<std::length_error>("the plan has more pairs than fit; use a larger theta or leaf_size");
    }
    return static_cast<Index>(count);
  }

  std::vector<Row> rows_;
  std::vector<std::vector<Entry>> pieces_;
};

}  // namespace fmm::inline FMM_ABI::detail
