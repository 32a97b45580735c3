// What other libraries declare and define. FMM_WITH_GSL picks one of two headers that exclude each
// other.
#pragma once

#if defined(FMM_WITH_GSL) && __has_include(<gsl/gsl_cblas.h>)
#include <gsl/gsl_cblas.h>
#elif !defined(FMM_WITH_GSL) && __has_include(<cblas.h>)
#include <cblas.h>
#else
enum CBLAS_ORDER { CblasRowMajor = 101, CblasColMajor = 102 };
#endif

// <complex.h>, Qt, Windows and X11
#undef I
#define I (__extension__ 1.0iF)
#define complex _Complex
#define emit
#define slots
#define signals public
#define near
#define far
#define small char
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define Complex 0
#define Success 0
