// Sparse rows that several threads can fill at once.
#pragma once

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
  void assign_with_transpose(const SparseRows& rows, const SparseRows& other) {
    const auto count = static_cast<Index>(rows.rows_.size());
    reset(count, 1);
    if (rows.entries() + other.entries() == 0) return;
    for (const auto& piece : other.pieces_) {
      for (const Entry& entry : piece) ++rows_[entry.source].end;
    }
    std::uint64_t total = 0;
    for (Index row = 0; row < count; ++row) {
      const auto begin = static_cast<Index>(total);
      total += rows_[row].end + rows[row].size();
      rows_[row] = {0, begin, begin};
    }
    pieces_[0].resize(checked_count(total));
    Entry* entries = pieces_[0].data();
    for (Index row = 0; row < count; ++row) {
      for (const Entry& entry : rows[row]) entries[rows_[row].end++] = entry;
      for (Entry entry : other[row]) {
        const Index column = std::exchange(entry.source, row);
        if (column != row) entries[rows_[column].end++] = entry;
      }
    }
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
