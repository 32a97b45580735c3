#include "program.hpp"

#include <cerrno>
#include <fstream>
#include <iomanip>
#include <new>
#include <ostream>
#include <system_error>

#include "arguments.hpp"
#include "reader.hpp"
#include "sums.hpp"

namespace demo {
namespace {

std::ostream& row(std::ostream& out, std::string_view label, int digits = 3) {
  return out << std::left << std::setw(16) << label << std::defaultfloat
             << std::setprecision(digits);
}

// Rounded first, so that a small negative number does not print as -0.000.
void print_fixed(std::ostream& out, std::string_view label, double value, std::string_view unit) {
  row(out, label) << std::fixed << (value > -0.0005 && value <= 0 ? 0.0 : value) << unit << '\n';
}

void print(std::ostream& out, const Measurement& measurement, const Settings& settings) {
  row(out, "Machine") << measurement.instruction_set << ", " << measurement.threads
                      << (measurement.threads == 1 ? " thread\n" : " threads\n");
  print_fixed(out, "Plan", measurement.plan_seconds, " s");
  print_fixed(out, "Evaluation", measurement.evaluation_seconds, " s");
  row(out, "Tolerance") << settings.tolerance << '\n';
  row(out, "Error", 2) << measurement.error << " (relative, against sampled direct sums)\n";
}

void write_csv(const std::filesystem::path& file, const Charges& charges,
               const Electrostatics& result) {
  std::ofstream csv(file);
  csv << "x,y,z,q,potential,force_x,force_y,force_z\n" << std::setprecision(15);
  for (std::size_t i = 0; i < charges.size(); ++i) {
    for (const double coordinate : charges[i].position) csv << coordinate << ',';
    csv << charges[i].charge << ',' << result.potentials[i];
    for (const double component : result.forces[i]) csv << ',' << component;
    csv << '\n';
  }
  csv.close();
  if (!csv)
    throw std::system_error(errno, std::generic_category(), "cannot write " + file.string());
}

void sum_file(const Arguments& arguments, std::ostream& out, ProgressLine* progress) {
  const auto [charges, cell, cryst1] = read_structure(*arguments.input, arguments.cell);
  const Settings settings{arguments.tolerance.value_or(1e-9), arguments.threads, cell, progress};
  const Electrostatics result = solve(charges, settings, arguments.output.has_value());

  double net_charge = 0;
  for (const Charge& charge : charges) net_charge += charge.charge;
  row(out, "Charges") << charges.size() << '\n';
  print_fixed(out, "Net charge", net_charge, " e");
  if (cell) {
    row(out, "Boundary") << "periodic, conducting, with a neutralising background\n";
    row(out, "Cell") << (arguments.cell ? "from --cell\n" : "from the file's Lattice\n");
  } else {
    row(out, "Boundary") << "vacuum\n";
    if (!cryst1.empty()) {
      row(out, "Note") << "the file has CRYST1; if it holds the whole cell, add --cell " << cryst1
                       << '\n';
    }
  }
  print(out, result.measurement, settings);
  print_fixed(out, "Coulomb energy", result.energy, " kJ/mol");
  if (arguments.output) {
    write_csv(*arguments.output, charges, result);
    row(out, "Written") << arguments.output->string() << '\n';
  }
}

void sum_generated(const Arguments& arguments, std::ostream& out, ProgressLine* progress) {
  const Settings settings{arguments.tolerance.value_or(1e-6), arguments.threads, {}, progress};
  const int points = arguments.points.value_or(1'000'000);
  row(out, "Charges") << points << ", of both signs, uniform in a cube\n" << std::flush;
  const Race race = race_direct_sum(points, settings);
  print(out, race.measurement, settings);
  print_fixed(out, "Direct sum", race.direct_seconds, " s (estimated)");
}

}  // namespace

int run(std::span<const std::string> words, std::ostream& out, std::ostream& errors,
        ProgressLine* progress) {
  const auto wipe = [progress] {
    if (progress != nullptr) progress->show({}, 1);
  };
  try {
    const Arguments arguments = parse_arguments(words);
    if (arguments.help) {
      out << usage;
    } else if (arguments.input) {
      sum_file(arguments, out, progress);
    } else {
      sum_generated(arguments, out, progress);
    }
    return 0;
  } catch (const UsageError& error) {
    errors << "demo: " << error.what() << "\n\n" << usage;
    return 2;
  } catch (const std::bad_alloc&) {
    wipe();
    errors << "demo: out of memory\n";
  } catch (const std::exception& error) {
    wipe();
    errors << "demo: " << error.what() << '\n';
  }
  return 1;
}

}  // namespace demo
