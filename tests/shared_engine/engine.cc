// It is compiled once for each FMM_TEST_DIM.
#include "engine.hpp"

FMM_C_ENGINE(, FMM_TEST_DIM);
FMM_TEST_ENGINE(, FMM_TEST_DIM);
