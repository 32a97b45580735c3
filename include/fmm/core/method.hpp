// The ways in which a sum can be computed.
#pragma once

namespace fmm {

/// `Stats` names the method that a plan has chosen, and `Report` the one that gave a result.
enum class Method : int {
  direct,     ///< every pair by the kernel's formula
  multipole,  ///< the fast multipole method, in free space or on a lattice
  grid,       ///< a wide Gaussian or the smooth part of a Matérn kernel, on a grid
  ewald,      ///< Ewald's sum
  mesh        ///< a particle-mesh sum
};

}  // namespace fmm
