#include "support/seeded_cases.hpp"

#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

#include "support/catch.hpp"

namespace support {
namespace {

const char* from_environment(const char* name) {
  return std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets one
}

std::uint64_t number_from_environment(const char* name, std::uint64_t otherwise) {
  const char* text = from_environment(name);
  return text == nullptr ? otherwise : std::stoull(text);
}

Outcome outcome_of(DrawnCase& drawn) {
  Outcome outcome;
  try {
    const auto result = drawn.trial.run(drawn.options);
    return {result.error / drawn.options.tolerance, result.far_field_ran(), result.report, ""};
  } catch (const std::range_error& error) {
    outcome.refusal = error.what();
    if (drawn.trial.overflows_float()) outcome.error_share = 0;
  } catch (const std::exception& error) {
    outcome.refusal = error.what();
  }
  return outcome;
}

}  // namespace

Outcome require_case(const Subject& subject, std::uint64_t seed, DrawnCase& drawn) {
  const auto start = std::chrono::steady_clock::now();
  Outcome outcome = outcome_of(drawn);
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;

  std::ostringstream line;
  line.precision(3);
  line << seed << ' ' << subject.name << ' ' << name_of(drawn.trial.request()) << ' '
       << drawn.points << ' ' << drawn.strengths << ' ' << drawn.trial.points().sources.cols()
       << ' ' << drawn.options.tolerance;
  INFO("seed " << line.str() << ' ' << outcome.refusal);
  CHECK(outcome.error_share <= 1);
  if (const char* path = from_environment("FMM_TEST_LOG")) {
    line << ' ' << outcome.error_share << ' ' << outcome.far_field_ran << ' '
         << outcome.report.repeats << ' ' << seconds.count() << ' '
         << outcome.report.error / drawn.options.tolerance << '\n';
    std::ofstream log(path, std::ios::app);
    REQUIRE((log << line.str()).good());
  }
  return outcome;
}

void require_seeded_cases(std::size_t cases_per_subject, double far_share, double repeat_share,
                          const std::function<DrawnCase(const Subject&, Random&)>& draw) {
  REQUIRE_FALSE(subjects().empty());
  const std::uint64_t first = number_from_environment("FMM_TEST_SEED", 0);
  const std::uint64_t count =
      number_from_environment("FMM_TEST_CASES", cases_per_subject * subjects().size());
  double with_far_field = 0;
  int repeated = 0;
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    const Subject& subject = subjects()[seed % subjects().size()];
    Random random(seed);
    DrawnCase drawn = draw(subject, random);
    const Outcome outcome = require_case(subject, seed, drawn);
    with_far_field += outcome.far_field_ran ? 1 : 0;
    repeated += outcome.report.repeats > 0 ? 1 : 0;
  }
  WARN(count << " cases, " << with_far_field << " with a far field, " << repeated << " repeated");
  // Less what chance takes from a short run.
  const auto cases = static_cast<double>(count);
  CHECK(with_far_field >= std::floor(far_share * cases - std::sqrt(cases) / 2));
  // Repeats would hide a poor far field.
  CHECK(repeated <= repeat_share * cases + 3 * std::sqrt(repeat_share * cases) + 1);
}

}  // namespace support
