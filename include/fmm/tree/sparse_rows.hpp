// Sparse rows that several threads can fill at once.
#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <stdexcept>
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
      if (entries_.size() > std::numeric_limits<Index>::max()) {
        fail<std::length_error>(
            "the plan has more pairs than fit; use a larger theta or leaf_size");
      }
      const auto end = static_cast<Index>(entries_.size());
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

  std::vector<Row> rows_;
  std::vector<std::vector<Entry>> pieces_;
};

}  // namespace fmm::inline FMM_ABI::detail
