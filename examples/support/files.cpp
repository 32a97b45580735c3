#include "files.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cstring>
#include <fstream>
#include <set>
#include <sstream>
#include <stdexcept>
#include <string>

#include "demo/text.hpp"

namespace example {
namespace {

using Vertex = std::array<double, 3>;

// A corner is v, v/t, v//n or v/t/n. It counts from 1, or back from −1 for the latest vertex.
Vertex corner_of(std::string_view word, const std::vector<Vertex>& vertices,
                 const demo::Line& line) {
  const std::string_view digits = word.substr(0, word.find('/'));
  const char* const end = digits.data() + digits.size();
  const auto count = std::ssize(vertices);
  long index = 0;
  if (std::from_chars(digits.data(), end, index).ptr != end || index == 0 || index > count ||
      index < -count) {
    throw demo::InputError(line.number, "the corner " + demo::in_quotes(word) + " is none of the " +
                                            std::to_string(count) + " vertices so far");
  }
  return vertices[index > 0 ? index - 1 : count + index];
}

Mesh parse_obj(std::string_view text) {
  std::vector<Vertex> vertices;
  std::set<std::array<Vertex, 3>> seen;
  Mesh mesh;
  const auto add = [&](std::array<Vertex, 3> corners) {
    Triangle triangle;
    for (int k = 0; k < 3; ++k) triangle.col(k) = Eigen::Vector3d(corners[k].data());
    std::sort(corners.begin(), corners.end());
    const double side = longest_side_of(triangle);
    if (area_of(triangle) > 1e-12 * side * side && seen.insert(corners).second) {
      mesh.push_back(triangle);
    }
  };
  for (const demo::Line& line : demo::split_lines(text)) {
    const auto words = demo::split_words(line.text.substr(0, line.text.find('#')));
    if (words.empty() || (words[0] != "v" && words[0] != "f")) continue;
    if (words.size() < 4) {
      throw demo::InputError(line.number, words[0] == "v" ? "a vertex needs x, y and z"
                                                          : "a face needs three corners");
    }
    if (words[0] == "v") {
      vertices.push_back({demo::read_number(words[1], "x", line),
                          demo::read_number(words[2], "y", line),
                          demo::read_number(words[3], "z", line)});
      continue;
    }
    for (std::size_t k = 3; k < words.size(); ++k) {
      add({corner_of(words[1], vertices, line), corner_of(words[k - 1], vertices, line),
           corner_of(words[k], vertices, line)});
    }
  }
  if (mesh.empty()) throw demo::InputError("no face with an area; is this an OBJ file?");
  return mesh;
}

void close_or_throw(std::ofstream& stream, const std::filesystem::path& file) {
  stream.close();
  if (!stream)
    throw std::runtime_error("cannot write " + file.string() + ": " + std::strerror(errno));
}

}  // namespace

Mesh read_obj(const std::filesystem::path& file) {
  try {
    std::ifstream stream(file, std::ios::binary);
    if (!stream) throw demo::InputError(std::strerror(errno));
    std::ostringstream bytes;
    bytes << stream.rdbuf();
    return parse_obj(demo::decode(bytes.str()));
  } catch (const demo::InputError& error) {
    throw std::runtime_error(file.string() + ": " + error.what());
  }
}

void write_vtk(const std::filesystem::path& file, const Mesh& mesh, const char* name,
               const Eigen::VectorXd& values) {
  std::ofstream out(file);
  out.precision(10);
  const std::size_t n = mesh.size();
  out << "# vtk DataFile Version 3.0\n" << name << "\nASCII\nDATASET POLYDATA\n";
  out << "POINTS " << 3 * n << " double\n";
  for (const Triangle& t : mesh) {
    for (int k = 0; k < 3; ++k) out << t(0, k) << ' ' << t(1, k) << ' ' << t(2, k) << '\n';
  }
  out << "POLYGONS " << n << ' ' << 4 * n << '\n';
  for (std::size_t i = 0; i < 3 * n; i += 3)
    out << "3 " << i << ' ' << i + 1 << ' ' << i + 2 << '\n';
  out << "CELL_DATA " << n << "\nSCALARS " << name << " double 1\nLOOKUP_TABLE default\n";
  for (const double value : values) out << value << '\n';
  close_or_throw(out, file);
}

void write_svg(const std::filesystem::path& file, const std::vector<Eigen::Matrix2Xd>& curves) {
  constexpr double longer_side = 900;
  constexpr double margin = 20;
  Eigen::Vector2d low = curves.at(0).col(0);
  Eigen::Vector2d high = low;
  for (const auto& curve : curves) {
    low = low.cwiseMin(curve.rowwise().minCoeff());
    high = high.cwiseMax(curve.rowwise().maxCoeff());
  }
  const double scale = longer_side / (high - low).maxCoeff();
  const double width = scale * (high.x() - low.x()) + 2 * margin;
  const double height = scale * (high.y() - low.y()) + 2 * margin;

  std::ofstream out(file);
  out.precision(1);
  out << std::fixed << "<svg xmlns='http://www.w3.org/2000/svg' width='" << width << "' height='"
      << height << "'>\n<rect width='100%' height='100%' fill='white' stroke='white'/>\n";
  for (std::size_t k = 0; k < curves.size(); ++k) {
    const std::size_t pale = k + 1 < curves.size() ? 170 : 0;
    out << "<polyline fill='none' stroke='rgb(" << pale << ',' << 30 + pale << ',' << 100 + pale / 2
        << ")' points='";
    for (const auto point : curves[k].colwise()) {
      out << margin + scale * (point.x() - low.x()) << ','
          << margin + scale * (high.y() - point.y()) << ' ';
    }
    out << "'/>\n";
  }
  out << "</svg>\n";
  close_or_throw(out, file);
}

}  // namespace example
