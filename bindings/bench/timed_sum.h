/* What the programs in C and C++ share: `program N INPUT OUTPUT` reads N points and then N charges
 * as doubles, writes the potentials, and prints the processor seconds of a second sum. */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef int (*Sum)(size_t n, const double* x, const double* q, double* u);

static int time_sum(int argc, char** argv, Sum sum) {
  if (argc != 4) return 2;
  const size_t n = strtoul(argv[1], NULL, 10);
  double* x = (double*)malloc(5 * n * sizeof(double));
  FILE* input = fopen(argv[2], "rb");
  FILE* output = fopen(argv[3], "wb");
  if (!x || !input || !output || fread(x, sizeof(double), 4 * n, input) != 4 * n) return 1;
  double *q = x + 3 * n, *u = x + 4 * n;
  if (sum(n, x, q, u) != 0) return 1;
  const clock_t start = clock();
  if (sum(n, x, q, u) != 0) return 1;
  printf("%f\n", (double)(clock() - start) / CLOCKS_PER_SEC);
  return fwrite(u, sizeof(double), n, output) != n || fclose(output) != 0;
}
