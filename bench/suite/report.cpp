#include "suite/report.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <map>
#include <sstream>
#include <utility>

namespace bench {
namespace {

std::string target_text(const Target& target) {
  if (target == Target{}) return "";
  if (target.least == 0) return " [<= " + format(target.most) + ']';
  if (std::isinf(target.most)) return " [>= " + format(target.least) + ']';
  return " [" + format(target.least) + " to " + format(target.most) + ']';
}

std::vector<std::string> name_fields(const std::string& name) {
  std::vector<std::string> fields;
  std::istringstream text(name);
  for (std::string field; std::getline(text, field, '/');) fields.push_back(field);
  return fields;
}

}  // namespace

void Report::record(const std::string& name, const Figures& figures) {
  for (Record& known : records_) {
    if (known.name != name) continue;
    if (figure(figures, "whole") < figure(known.figures, "whole")) known.figures = figures;
    return;
  }
  records_.push_back({name, figures});
}

double Report::operator()(const std::string& name, const std::string& column) const {
  for (const Record& known : records_) {
    if (known.name == name) return figure(known.figures, column);
  }
  return std::numeric_limits<double>::quiet_NaN();
}

void Report::show(const std::string& title, const std::string& label,
                  std::function<double()> number, Target target) {
  auto row = std::find_if(rows_.begin(), rows_.end(), [&](auto& r) { return r.title == title; });
  if (row == rows_.end()) row = rows_.insert(row, {title, {}});
  row->entries.push_back({label, std::move(number), target});
}

void Report::show_figure(const std::string& title, const std::string& label,
                         const std::string& name, const std::string& column, Target target,
                         double factor) {
  const auto number = [=, this] { return factor * (*this)(name, column); };
  show(title, label, number, target);
}

void Report::show_ratio(const std::string& title, const std::string& label,
                        const std::string& above, const std::string& below,
                        const std::string& column, Target target) {
  const auto number = [=, this] { return (*this)(above, column) / (*this)(below, column); };
  show(title, label, number, target);
}

void Report::print() const {
  constexpr std::size_t width = 100;
  std::puts("\nWithin this run. Targets, in brackets, are for the default size; ! marks a miss.\n");
  for (const auto& [title, entries] : rows_) {
    const Target first = entries.front().target;
    const bool alike = std::all_of(entries.begin(), entries.end(),
                                   [&](const Entry& entry) { return entry.target == first; });
    std::string line = title + (alike ? target_text(first) : "") + ':';
    bool any = false;
    for (const auto& [label, number, target] : entries) {
      const double value = number();
      if (std::isnan(value)) continue;
      const std::string text = "  " + label + ' ' + format(value) +
                               (value < target.least || value > target.most ? "!" : "") +
                               (alike ? "" : target_text(target));
      if (line.size() + text.size() > width) std::puts(std::exchange(line, "  ").c_str());
      line += text;
      any = true;
    }
    if (any) std::puts(line.c_str());
  }
  std::puts("");
}

void draw_sweep(const Report& report, const Folder& folder) {
  std::map<std::string, Chart, std::greater<>> by_kernel;
  for (const auto& [name, figures] : report.records()) {
    const auto fields = name_fields(name);
    if (fields[0] != "sweep") continue;
    const std::string code = fields.size() > 6 ? fields[6] : "fmm";
    const Chart empty{"set title '" + fields[1] + ", " + fields[3] +
                          " uniform points, one thread'\n" +
                          "set logscale xy; set format x '%.0e'; set xrange [*:*] reverse\n"
                          "set xlabel 'achieved error'; set ylabel 'whole time (s)'\n"
                          "set key top left Left reverse",
                      {{"fmm", line_style(0)}, {"", line_style(1)}}};
    Chart& chart = by_kernel.try_emplace(fields[1], empty).first->second;
    Curve& curve = chart.curves[code == "fmm" ? 0 : 1];
    curve.title = code;
    curve.points.push_back({figure(figures, "error"), figure(figures, "whole")});
  }
  std::vector<Chart> charts;
  charts.reserve(by_kernel.size());
  for (const auto& [kernel, chart] : by_kernel) charts.push_back(chart);
  if (!charts.empty()) folder.draw("time_against_error", charts);
}

}  // namespace bench
