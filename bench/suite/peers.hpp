// FMM3D and fmm2d, called through their Fortran interfaces in libraries that the user names.
#pragma once

#include <string>
#include <vector>

#include "common/clouds.hpp"

namespace bench {

struct PeerResult {
  double seconds;              ///< of the one call, from points to values
  std::vector<double> values;  ///< in our normalisation and layout
};

/// One kernel of a peer, on one thread. The library stays loaded until the process ends.
class Peer {
 public:
  static bool has(const std::string& kernel);

  Peer(const std::string& library, const std::string& kernel);

  /// The sum with the strengths that our `Sum` of this kernel has.
  PeerResult sum(const Cloud& cloud, double eps) const;

  struct Routine;

 private:
  const Routine* routine_;
  void* address_ = nullptr;
};

}  // namespace bench
