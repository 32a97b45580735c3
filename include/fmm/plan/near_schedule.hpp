// A fixed order for the direct sums, in which no two threads write to the same outputs.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "fmm/core/points.hpp"
#include "fmm/core/short_sort.hpp"
#include "fmm/core/threads.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The leaves fall into groups. A task holds the pairs between two groups, and a round holds tasks
/// that share no group. The order of the additions to each output is thus fixed by the plan.
class NearSchedule {
 public:
  /// leaf_blocks(t) gives the points of target leaf t < `leaves`, and sources_of(t, visit) calls
  /// visit(s, blocks) for each source leaf s that it meets, in order. A `mutual` pair also writes
  /// to its source leaf, and is visited once, with s ≥ t.
  template <class LeafBlocks, class SourcesOf>
  void build(Index leaves, LeafBlocks leaf_blocks, SourcesOf sources_of, bool mutual, int threads) {
    clear();
    rows_.reserve(std::size_t{leaves} * 5 / 4);
    runs_.reserve(std::size_t{leaves} * 4);
    int shift = 0;  // a leaf's group is its number without this many bits
    while (leaves >> shift > (threads == 1 ? 1U : (mutual ? 8U : 32U) * threads)) ++shift;
    const Index groups = ceil_div(leaves, Index{1} << shift);
    std::vector<Job> jobs;
    std::vector<std::vector<Row>> rows_across(groups);  // by the other group
    for (Index group = 0; group < groups; ++group) {
      std::size_t first_row = rows_.size();
      for (Index leaf = group << shift; leaf < std::min(leaves, (group + 1) << shift); ++leaf) {
        if (leaf % 1024 == 1023) Watch::poll();
        const BlockRange targets = leaf_blocks(leaf);
        Row* row = nullptr;
        Index row_group = 0;
        sources_of(leaf, [&](Index source, BlockRange blocks) {
          const Index other = mutual ? source >> shift : group;
          if (row == nullptr || other != row_group || row->source_blocks >= longest_row) {
            const Row empty{targets, runs_.size(), 0, 0};
            row = other == group ? &rows_.emplace_back(empty)
                                 : &rows_across[other].emplace_back(empty);
            row_group = other;
          }
          extend(*row, blocks);
          block_pairs_ +=
              std::uint64_t{targets.size()} * blocks.size() * (mutual && source != leaf ? 2 : 1);
        });
      }
      for (Index other = group; other < groups; ++other) {
        rows_.insert(rows_.end(), rows_across[other].begin(), rows_across[other].end());
        rows_across[other].clear();
        if (rows_.size() == first_row) continue;
        Job job{group, other, first_row, rows_.size(), 0};
        for (; first_row < rows_.size(); ++first_row) {
          job.cost += rows_[first_row].cost();
        }
        jobs.push_back(job);
        cost_ += job.cost;
      }
    }
    arrange_in_rounds(jobs, groups);
  }

  /// Empties it, and keeps the memory.
  void clear() {
    runs_.clear();
    rows_.clear();
    rounds_.clear();
    block_pairs_ = cost_ = 0;
  }

  /// Calls sum(targets, runs of sources) for every row.
  template <class Sum>
  void run(int threads, Sum sum) const {
    Portion portion(1, cost_);
    for (const std::vector<Job>& round : rounds_) {
      parallel_for(round.size(), threads, [&](std::size_t task, int) {
        const FlushToZero flush;
        std::uint64_t done = 0;
        for (std::size_t i = round[task].first_row; i < round[task].last_row; ++i) {
          sum(rows_[i].targets, std::span(&runs_[rows_[i].first_run], rows_[i].runs));
          done += rows_[i].cost();
          if (done >= cost_between_polls) portion.advance(std::exchange(done, 0));
        }
      });
    }
  }

  /// Ordered pairs of blocks.
  std::uint64_t block_pairs() const { return block_pairs_; }
  std::size_t bytes() const { return bytes_of(runs_) + bytes_of(rows_); }

 private:
  // Blocks of sources at which a row ends. They stay in cache, and their sum keeps its digits.
  static constexpr Index longest_row = 256;
  // Pairs of blocks, which take at least tens of microseconds.
  static constexpr std::uint64_t cost_between_polls = 2048;

  struct Row {
    BlockRange targets;
    std::size_t first_run;
    Index runs;
    Index source_blocks;

    std::uint64_t cost() const { return std::uint64_t{targets.size()} * source_blocks; }
  };

  struct Job {
    Index group, other_group;
    std::size_t first_row, last_row;
    std::uint64_t cost;
  };

  void extend(Row& row, BlockRange blocks) {
    if (row.runs > 0 && runs_.back().end == blocks.begin) {
      runs_.back().end = blocks.end;
    } else {
      runs_.push_back(blocks);
      ++row.runs;
    }
    row.source_blocks += blocks.size();
  }

  // The costliest jobs go first, each into the first round that has both its groups free.
  FMM_COMPACT void arrange_in_rounds(std::vector<Job>& jobs, Index groups) {
    short_sort(jobs, [](const Job& a, const Job& b) {
      return a.cost != b.cost ? a.cost > b.cost : a.first_row < b.first_row;
    });
    std::vector<std::vector<char>> busy;
    for (const Job& job : jobs) {
      std::size_t round = 0;
      while (round < busy.size() && (busy[round][job.group] | busy[round][job.other_group]) != 0) {
        ++round;
      }
      if (round == busy.size()) {
        busy.emplace_back(groups, 0);
        rounds_.emplace_back();
      }
      busy[round][job.group] = busy[round][job.other_group] = 1;
      rounds_[round].push_back(job);
    }
  }

  LargeVector<BlockRange> runs_;
  LargeVector<Row> rows_;
  std::vector<std::vector<Job>> rounds_;
  std::uint64_t block_pairs_ = 0;
  std::uint64_t cost_ = 0;  // of all rows
};

}  // namespace fmm::inline FMM_ABI::detail
