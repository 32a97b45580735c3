/* The C99 interface of fmm: u_i = sum_j G(x_i - x_j) q_j in linear time, in double.
 *
 * Every struct starts with `size`, which the caller sets to its sizeof. Members that are not
 * needed must be 0, as a designated initializer leaves them. Later releases add members only at
 * the end, so a program keeps working with a newer library.
 *
 * Arrays are contiguous, in the order [point][right-hand side][component]. A complex number is two
 * doubles, as in C's `double complex`. No function keeps a pointer to an array. */
#ifndef FMM_FMM_H
#define FMM_FMM_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What each function returns. After a failure, fmm_error_message() tells the cause. */
enum fmm_status {
  FMM_SUCCESS = 0,
  FMM_INVALID_ARGUMENT = 1, /* bad points, strengths, options or parameters */
  FMM_RANGE_ERROR = 2,      /* a result that a double cannot hold */
  FMM_OUT_OF_MEMORY = 3,    /* also a plan with more pairs than fit */
  FMM_NOT_BUILT = 4,        /* the kernel was left out of this build of the library */
  FMM_FAILURE = 5,          /* anything else, such as a sum that cannot keep its tolerance */
  FMM_CANCELLED = 6         /* by the progress function of the options */
};

/* The comment names the parameter, for those that have one. */
enum fmm_kernel_type {
  FMM_LAPLACE = 1,
  FMM_BIHARMONIC = 2,
  FMM_CAUCHY = 3,    /* in 2D only; complex */
  FMM_YUKAWA = 4,    /* lambda */
  FMM_HELMHOLTZ = 5, /* k; complex */
  FMM_MAXWELL = 6,   /* k; in 3D only; complex */
  FMM_STOKES = 7,
  FMM_ELASTICITY = 8,  /* Poisson's ratio nu */
  FMM_BIOT_SAVART = 9, /* the core width sigma, or 0 */
  FMM_POWER_LAW = 10,  /* the exponent nu */
  FMM_SOFTENED = 11,   /* epsilon */
  FMM_GAUSSIAN = 12,   /* the width h */
  /* These two take a width for each point, in fmm_points. */
  FMM_VARIABLE_SOFTENED = 13,
  FMM_VARIABLE_BIOT_SAVART = 14,
  FMM_MATERN = 15,         /* nu; it takes a length too */
  FMM_RADIAL = 16,         /* it takes a formula */
  FMM_SPLINE = 17,         /* h; in 3D only */
  FMM_VARIABLE_SPLINE = 18 /* in 3D only; it takes a width for each point */
};

/* The width of a pair, from those of its two points. */
enum fmm_width_rule {
  FMM_SOURCE_RULE = 0,   /* that of the source */
  FMM_SYMMETRIC_RULE = 1 /* the root of the mean of both squares */
};

/* The ways in which a sum can be computed, as fmm::Method. */
enum fmm_method {
  FMM_METHOD_DIRECT = 0,
  FMM_METHOD_MULTIPOLE = 1,
  FMM_METHOD_GRID = 2,
  FMM_METHOD_EWALD = 3,
  FMM_METHOD_MESH = 4
};

typedef struct fmm_plan fmm_plan;

typedef struct fmm_kernel {
  size_t size;
  int type; /* an fmm_kernel_type */
  int dim;  /* 2 or 3 */
  double parameter;
  double parameter_imag; /* the imaginary part of a wavenumber */
  double length;         /* for FMM_MATERN */
  /* For FMM_RADIAL: an expression in r2, perhaps after definitions, as for fmm::Radial. An example
   * is "s = sqrt(3 * r2); (1 + s) * exp(-s)". */
  const char* formula;
  int not_singular; /* for FMM_RADIAL: pairs at distance zero count too */
} fmm_kernel;

/* As fmm::Triangles, for Laplace and Helmholtz in 3D. Each strength is then a density. */
typedef struct fmm_triangles {
  size_t size;
  size_t vertex_count;
  const double* vertices; /* [vertex][3] */
  size_t face_count;
  const int32_t* faces; /* [face][3]: indices of vertices, from 0 */
} fmm_triangles;

/* As fmm::Segments, for Laplace in 2D and for BiotSavart without a core in 3D. */
typedef struct fmm_segments {
  size_t size;
  size_t count;
  const double* starts; /* [segment][dim] */
  const double* ends;   /* [segment][dim] */
} fmm_segments;

typedef struct fmm_points {
  size_t size;
  size_t source_count;
  const double* sources; /* [source][dim] */
  size_t target_count;
  const double* targets;       /* [target][dim]; null if the targets are the sources */
  size_t period_count;         /* 0 in free space, else from 1 to dim */
  const double* lattice;       /* [period][dim]: the lattice vectors; null in free space */
  const double* widths;        /* [source], for the FMM_VARIABLE_ kernels */
  const double* target_widths; /* [target], for separate targets under the symmetric rule */
  int width_rule;              /* an fmm_width_rule */
  /* Not 0 confirms that `targets` with a count of 0 is an empty set, and no oversight. */
  size_t no_targets;
  /* Either of these takes the place of `sources`. Null targets are then the centroids. */
  const fmm_triangles* triangles;
  const fmm_segments* segments;
} fmm_points;

/* What a call is doing. */
enum fmm_stage { FMM_STAGE_PLAN = 0, FMM_STAGE_SUM = 1 };

/* As fmm::Progress. The library fills it. */
typedef struct fmm_progress {
  size_t size;
  double fraction; /* of the call: it starts at 0, never falls, and is 1 only at the end */
  void* data;      /* the progress_data of the options */
  int stage;       /* an fmm_stage */
} fmm_progress;

/* As fmm::Options. But for the tolerance, 0 leaves the choice to the library. */
typedef struct fmm_options {
  size_t size;
  double tolerance; /* the relative l2 error of each output, from 1e-13 to 1e-1 */
  double theta;
  int order;
  int leaf_size;
  int threads;
  int no_parent_coupling;
  int no_exchanged_criterion;
  int no_order_per_pair;
  int force_blas;
  int no_accuracy_check;
  int per_target; /* also judges each target by its own result */
  int direct; /* sums as fmm::Direct does: every pair, or Ewald's sum. The points cannot be updated
               */
  /* Is called when a plan or a sum starts, about ten times a second, and when it ends, on the
   * thread that asked for it. Any result but 0 ends that call with FMM_CANCELLED, and changes no
   * plan. */
  int (*progress)(const fmm_progress* progress);
  void* progress_data; /* must stay valid as long as the plan */
} fmm_options;

/* Charges, or one other kind of source, or charges with one other kind. */
typedef struct fmm_strengths {
  size_t size;
  int right_hand_sides;     /* 0 counts as 1 */
  int is_complex;           /* all strengths are complex; normals never are */
  const double* charges;    /* charge_size components: also forces, circulations and currents */
  const double* dipoles;    /* dim components, for kernels with scalar values */
  const double* stresslets; /* dim components: densities, for Stokes and Elasticity */
  const double* normals;    /* [source][dim]: those of the stresslets */
  const double* rotlets;    /* 1 component in 2D and 3 in 3D, for Stokes and Elasticity */
} fmm_strengths;

/* Each output that is not null is overwritten. They are complex if the kernel or the strengths
 * are. They must not overlap each other, but may overlap the strengths. */
typedef struct fmm_outputs {
  size_t size;
  double* value;         /* value_size components */
  double* gradient;      /* [dim][value_size], with respect to the target; not for Maxwell */
  double* hessian;       /* [dim][dim], for kernels with scalar values */
  double* pressure;      /* 1 component, for Stokes */
  double* stress;        /* [dim][dim], for Stokes and Elasticity */
  double* traction;      /* dim components: the stress times `normals` */
  const double* normals; /* [target][dim]: those of the traction */
  double* curl;          /* 3 components, for Maxwell */
  /* [right-hand side][3][3], and not for each point: dE/d(strain) for E = sum_i q_i u_i / 2. It is
   * for real charges of Laplace in 3D that are also the targets, in free space or on 3 periods. */
  double* virial;
} fmm_outputs;

/* As fmm::Report. Of several outputs and right-hand sides, the worst counts. */
typedef struct fmm_report {
  size_t size;
  double error; /* measured at sampled targets; NaN if the options turn the check off */
  int samples;
  int repeats;
  int order;
  double worst_error; /* the largest at any sampled target, relative to that target's result */
  int method;         /* the fmm_method that gave the result */
  int float_shifts;   /* the expansions were shifted in float */
} fmm_report;

/* What the lengths of a plan's arrays follow from. */
typedef struct fmm_shape {
  size_t size;
  size_t source_count;
  size_t target_count;
  int dim;
  int charge_size; /* components of a charge */
  int value_size;  /* components of a value */
  int is_complex;  /* outputs are complex even for real strengths */
} fmm_shape;

/* As fmm::Stats. */
typedef struct fmm_stats {
  size_t size;
  int levels; /* 1 means that the sum is direct */
  int order;
  double theta;
  double error_bound;
  size_t leaf_size;
  uint64_t far_pairs;
  uint64_t particle_to_local_pairs;
  uint64_t multipole_to_particle_pairs;
  uint64_t near_pairs;
  size_t bytes;
  char instruction_set[28];
  int threads;
  int method; /* the fmm_method that the plan has chosen */
} fmm_stats;

/* Pairs of a target and a source, as the pattern of a sparse matrix in compressed columns. Source j
 * has the targets from targets[starts[j]] up to, but without, targets[starts[j + 1]]. */
typedef struct fmm_pattern {
  size_t size;
  size_t pair_count;
  const int32_t* starts;  /* [source_count + 1] */
  const int32_t* targets; /* [pair_count], ascending for each source */
  void* owner;            /* the library's */
} fmm_pattern;

/* Plans the sums. Null options mean the tolerance 1e-6. After a failure, *plan is null. */
int fmm_create(fmm_plan** plan, const fmm_kernel* kernel, const fmm_points* points,
               const fmm_options* options);

/* Safe from several threads at once. `report` may be null. After a failure, the contents of the
 * outputs are unspecified. */
int fmm_evaluate(const fmm_plan* plan, const fmm_strengths* strengths, const fmm_outputs* outputs,
                 fmm_report* report);

/* Plans anew. A null lattice keeps the cell, and any other with no periods gives free space. After
 * a failure, the old plan stands. No other call may use the plan meanwhile. */
int fmm_update_points(fmm_plan* plan, const fmm_points* points);

/* Replaces the list of pairs whose terms are left out, for a kernel with scalar values. `pairs` is
 * [pair][2]: a target and a source. `scale` is null, or [pair]: what is kept of each term. Where
 * the targets are the sources a pair counts both ways, and on a lattice it is the nearest image.
 * The list lasts through fmm_update_points, which then refuses another number of points. After a
 * failure, the old list stands. No other call may use the plan meanwhile. */
int fmm_exclude(fmm_plan* plan, size_t pair_count, const int32_t* pairs, const double* scale);

int fmm_get_shape(const fmm_plan* plan, fmm_shape* shape);

int fmm_get_stats(const fmm_plan* plan, fmm_stats* stats);

/* Frees the plan, which may be null. */
void fmm_destroy(fmm_plan* plan);

/* Finds the pairs whose target is within a distance of its source, the rim and coincident points
 * included. There is one distance, or one for each source. Of the options, which may be null, it
 * uses the threads and the progress. After a failure, the pattern is empty. */
int fmm_pairs_within(fmm_pattern* pattern, int dim, const fmm_points* points, size_t distance_count,
                     const double* distances, const fmm_options* options);

/* Frees the arrays of the pattern, and leaves it empty. */
void fmm_free_pattern(fmm_pattern* pattern);

/* These two write each array that is not null: vectors as [element][dim], and areas or lengths as
 * [element]. Segments have normals only in 2D, where they point to the right. */
int fmm_measure_triangles(const fmm_triangles* triangles, double* centroids, double* normals,
                          double* areas);
int fmm_measure_segments(const fmm_segments* segments, int dim, double* centroids, double* tangents,
                         double* normals, double* lengths);

/* The cause of this thread's last failure, in UTF-8, or "". Its next failure overwrites it. */
const char* fmm_error_message(void);

/* For wrappers with checks of their own: makes `cause` this thread's message, and returns
 * FMM_INVALID_ARGUMENT. */
int fmm_refuse(const char* cause);

/* That of the library, such as "0.1.0". */
const char* fmm_version(void);

#ifdef __cplusplus
}
#endif

#endif
