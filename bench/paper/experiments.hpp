// The figures of S. Engblom, "On well-separated sets and fast multipole methods" (2011).
// Each prints its progress, and writes a table and a picture. `scale` multiplies the sizes.
#pragma once

#include "common/output.hpp"

namespace bench {

/// The mesh, with one leaf and the boxes coupled to it. Its size is fixed.
void draw_mesh(const Folder& folder, double scale);

/// Error against the order p, for three θ and two densities, beside the a priori bound.
void measure_errors_2d(const Folder& folder, double scale);
void measure_errors_3d(const Folder& folder, double scale);

/// The speed-up of median splits over a uniform mesh, as the points crowd together.
void measure_adaptivity(const Folder& folder, double scale);

/// Time against the number of points, for three distributions.
void measure_scaling(const Folder& folder, double scale);

}  // namespace bench
