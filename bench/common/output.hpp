// Results on disk: tables as CSV, and figures through gnuplot.
#pragma once

#include <string>
#include <utility>
#include <vector>

namespace bench {

/// Named numbers, in the order of their columns.
using Figures = std::vector<std::pair<std::string, double>>;

/// The figure of this name, or NaN.
double figure(const Figures& figures, const std::string& name);

/// A line for each figure, to pass them between processes, and the way back.
std::string text_of(const Figures& figures);
Figures figures_in(const std::string& text);

/// A number with at most this many significant digits.
std::string format(double number, int digits = 3);

/// A power of ten, like "1e-6".
std::string tolerance_text(double tolerance);

struct Record {
  std::string name;
  Figures figures;
};

struct Curve {
  std::string title;  ///< empty for no entry in the key
  std::string style;  ///< what follows gnuplot's `with`
  std::vector<std::vector<double>> points = {};
};

struct Chart {
  std::string settings;  ///< gnuplot commands
  std::vector<Curve> curves = {};
};

/// One of a few colours that colour-blind readers can tell apart.
std::string line_colour(int colour);

/// The style of a curve with markers.
std::string line_style(int colour, bool dashed = false);

/// A folder for results. It is made at once, so that a bad path shows before the long run.
class Folder {
 public:
  explicit Folder(std::string path);

  /// Writes NAME.csv, with a column for each figure that any record has.
  void write_table(const std::string& name, const std::vector<Record>& records) const;

  /// Writes the script NAME.gp and has gnuplot draw NAME.png, with the charts side by side.
  /// Without gnuplot it says so, and the script remains.
  void draw(const std::string& name, const std::vector<Chart>& charts) const;

 private:
  std::string write(const std::string& file, const std::string& text) const;

  std::string path_;
};

}  // namespace bench
