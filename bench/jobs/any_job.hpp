// Every kind of job, compiled into one program.
#pragma once

#include "common/output.hpp"
#include "jobs/jobs.hpp"

namespace bench {

/// `measure_job`, with the kernel and output that the job names.
Figures measure_any(const Job& job, double seconds);

}  // namespace bench
