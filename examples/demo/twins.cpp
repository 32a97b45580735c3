#include "twins.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <string>

#include "text.hpp"

namespace demo {
namespace {

// Sorts the charges into bins of the cell, by their fractional coordinates.
class ImageSearch {
 public:
  ImageSearch(const Cell& cell, double reach) : cell_(cell), reach_(reach) {
    for (int a = 0; a < 3; ++a) {
      duals_[a] = cross(cell[(a + 1) % 3], cell[(a + 2) % 3]);
      for (double& component : duals_[a]) component /= volume_of(cell);
      margins_[a] = reach * std::sqrt(dot(duals_[a], duals_[a]));
      bins_[a] = std::max(std::floor(1 / (32 * margins_[a])), 1.0);
    }
  }

  // An earlier charge that has an image at this one, or null. Two different charges must be ten
  // times nearer, since those of a polarisable atom almost touch.
  const Charge* add(const Charge& charge) {
    std::set<Point> bins;  // nearly always one
    for (int corner = 0; corner < 8; ++corner) {
      const auto side = [corner](int a) { return (corner >> a & 1) != 0 ? 1.0 : -1.0; };
      const auto [bin, is_new] = bins.insert(bin_of(charge, {side(0), side(1), side(2)}));
      if (const Charge* twin = is_new ? twin_in(*bin, charge) : nullptr) return twin;
    }
    seen_.emplace(bin_of(charge, {}), &charge);
    return nullptr;
  }

 private:
  // That of the charge, moved by `side` times the reach.
  Point bin_of(const Charge& charge, const Point& side) const {
    Point bin;
    for (int a = 0; a < 3; ++a) {
      const double fraction = dot(duals_[a], charge.position) + side[a] * margins_[a];
      bin[a] = std::fmod(std::floor((fraction - std::floor(fraction)) * bins_[a]), bins_[a]);
    }
    return bin;
  }

  const Charge* twin_in(const Point& bin, const Charge& charge) const {
    for (auto [entry, end] = seen_.equal_range(bin); entry != end; ++entry) {
      const Charge& other = *entry->second;
      Point offset;
      for (int i = 0; i < 3; ++i) offset[i] = charge.position[i] - other.position[i];
      const Point given = offset;
      for (int a = 0; a < 3; ++a) {
        const double periods = std::round(dot(duals_[a], given));
        for (int i = 0; i < 3; ++i) offset[i] -= periods * cell_[a][i];
      }
      const double reach = other.charge == charge.charge ? reach_ : reach_ / 10;
      if (offset != given && dot(offset, offset) <= reach * reach) return &other;
    }
    return nullptr;
  }

  Cell cell_;
  double reach_;
  Cell duals_;
  Point margins_;  // the reach in fractional coordinates
  Point bins_;
  std::multimap<Point, const Charge*> seen_;
};

}  // namespace

void require_distinct(Charges charges) {
  std::erase_if(charges, [](const Charge& site) { return site.charge == 0; });
  std::ranges::stable_sort(charges, {}, &Charge::position);
  const auto twin = std::ranges::adjacent_find(charges, {}, &Charge::position);
  if (twin != charges.end()) {
    throw InputError(twin[1].line, "the same position as on line " + std::to_string(twin->line) +
                                       "; remove or merge one of the two charges");
  }
}

void require_distinct_images(const Charges& charges, const Cell& cell) {
  constexpr double two_decimals = 0.02;  // Å: what the rounding of a pair may add up to
  const double spacing = std::cbrt(std::abs(volume_of(cell)) / static_cast<double>(charges.size()));
  ImageSearch search(cell, std::min(two_decimals, spacing / 100));
  for (const Charge& charge : charges) {
    if (const Charge* twin = charge.charge != 0 ? search.add(charge) : nullptr) {
      throw InputError(charge.line, "a periodic image of the charge on line " +
                                        std::to_string(twin->line) +
                                        "; list an ion on a face, edge or corner of the cell once");
    }
  }
}

}  // namespace demo
