// fmm::mpi brings MPI's header and library with it.
#include <mpi.h>

#include <fmm/fmm.hpp>

int main() {
  int initialised = 1;
  MPI_Initialized(&initialised);
  return initialised;
}
