#include "common/output.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <limits>
#include <sstream>
#include <stdexcept>

namespace bench {
namespace {

std::string plot_commands(const Chart& chart) {
  std::string command;
  std::string data;
  for (const Curve& curve : chart.curves) {
    if (curve.points.empty()) continue;
    command += command.empty() ? "plot " : ", ";
    command += "'-' title '" + curve.title + "' with " + curve.style;
    for (const auto& point : curve.points) {
      for (const double number : point) data += format(number, 6) + ' ';
      data += '\n';
    }
    data += "e\n";
  }
  return chart.settings + '\n' + command + '\n' + data;
}

bool run_gnuplot(const std::string& folder, const std::string& script) {
  const pid_t child = fork();
  if (child == 0) {
    if (chdir(folder.c_str()) == 0) execlp("gnuplot", "gnuplot", script.c_str(), nullptr);
    _exit(1);
  }
  int status = 1;
  return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

}  // namespace

double figure(const Figures& figures, const std::string& name) {
  for (const auto& [key, value] : figures) {
    if (key == name) return value;
  }
  return std::numeric_limits<double>::quiet_NaN();
}

std::string text_of(const Figures& figures) {
  std::string text;
  for (const auto& [name, value] : figures) text += name + ' ' + format(value, 17) + '\n';
  return text;
}

Figures figures_in(const std::string& text) {
  Figures figures;
  std::istringstream lines(text);
  for (std::string name, value; lines >> name >> value;) {
    figures.emplace_back(name, std::stod(value));
  }
  return figures;
}

std::string format(double number, int digits) {
  const bool whole = std::abs(number) >= std::pow(10, digits - 1) && std::abs(number) < 1e8;
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), whole ? "%.*f" : "%.*g", whole ? 0 : digits, number);
  return text.data();
}

std::string tolerance_text(double tolerance) {
  const long exponent = std::lround(std::floor(std::log10(tolerance / 0.95)));
  return std::to_string(std::lround(tolerance / std::pow(10, exponent))) + 'e' +
         std::to_string(exponent);
}

std::string line_colour(int colour) {
  constexpr std::array colours{"#0072b2", "#d55e00", "#009e73"};
  return std::string("lc rgb '") + colours[colour % colours.size()] + '\'';
}

std::string line_style(int colour, bool dashed) {
  return "linespoints lw 2 ps 0.9 " + line_colour(colour) + (dashed ? " pt 6 dt 2" : " pt 7");
}

Folder::Folder(std::string path) : path_(std::move(path)) {
  std::filesystem::create_directories(path_);
}

void Folder::write_table(const std::string& name, const std::vector<Record>& records) const {
  std::vector<std::string> columns;
  std::string text = "name";
  for (const Record& record : records) {
    for (const auto& [column, value] : record.figures) {
      if (std::find(columns.begin(), columns.end(), column) != columns.end()) continue;
      columns.push_back(column);
      text += ',' + column;
    }
  }
  for (const Record& record : records) {
    text += '\n' + record.name;
    for (const std::string& column : columns) {
      const double value = figure(record.figures, column);
      text += ',' + (std::isnan(value) ? "" : format(value, 5));
    }
  }
  std::printf("Wrote %s\n", write(name + ".csv", text + '\n').c_str());
}

void Folder::draw(const std::string& name, const std::vector<Chart>& charts) const {
  const std::string count = std::to_string(charts.size());
  std::string script = "set terminal pngcairo noenhanced font 'sans,10' size 520 * " + count +
                       ", 440\nset encoding utf8\nset output '" + name + ".png'\n" +
                       "set grid lt 1 lc rgb '#e4e4e4'\nset multiplot layout 1, " + count + '\n';
  for (const Chart& chart : charts) script += plot_commands(chart);
  const std::string file = write(name + ".gp", script + "unset multiplot\n");
  if (run_gnuplot(path_, name + ".gp")) {
    std::printf("Wrote %s/%s.png\n", path_.c_str(), name.c_str());
  } else {
    std::fprintf(stderr, "gnuplot is missing, or could not draw %s\n", file.c_str());
  }
}

std::string Folder::write(const std::string& file, const std::string& text) const {
  std::string path = path_ + '/' + file;
  std::ofstream out(path);
  if (!(out << text).flush()) throw std::runtime_error("cannot write " + path);
  return path;
}

}  // namespace bench
