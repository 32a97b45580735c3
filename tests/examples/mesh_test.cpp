#include <algorithm>
#include <filesystem>
#include <fstream>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "support/catch.hpp"
#include "support/files.hpp"
#include "support/mesh.hpp"

namespace {

using Catch::Matchers::ContainsSubstring;

example::Mesh mesh_from(const std::string& text) {
  struct File {
    std::string name = "mesh-" + std::to_string(std::random_device()()) + ".obj";
    ~File() { std::filesystem::remove(name); }
  } const file;
  std::ofstream(file.name, std::ios::binary) << text;
  return example::read_obj(file.name);
}

const std::string square = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n";

}  // namespace

TEST_CASE("OBJ files are read as programs write them") {
  const std::string text = GENERATE(
      square + "f 1 2 3\nf 1 3 4", square + "vn 0 0 1\nvt 0 0\nf 1/1/1 2/1/1 3//1 4/1\n",
      square + "f -4 -3 -2 -1 # a quadrilateral\n",
      square + "f 1 2 3 4\nf 3 2 1\nf 1 1 2\n",  // with a repeat, and a face of no area
      std::string("\xEF\xBB\xBFv 0 0 0 1\r\nv\t1 0 0\r\n\r\nv 1e0 1 0 .5 .5 .5\r\nv 0 +1 0\r\n"
                  "g name\r\nusemtl steel\r\nf 1 2 3 4\r\n"));
  CAPTURE(text);
  const example::Mesh mesh = mesh_from(text);
  REQUIRE(mesh.size() == 2);
  CHECK(mesh[0] == example::Triangle{{0, 1, 1}, {0, 0, 1}, {0, 0, 0}});
  CHECK(mesh[1] == example::Triangle{{0, 1, 0}, {0, 1, 1}, {0, 0, 0}});
}

TEST_CASE("A bad OBJ file gets the line and the cause") {
  CHECK_THROWS_WITH(mesh_from("v 1 2\n"), ContainsSubstring(".obj: line 1: a vertex needs"));
  CHECK_THROWS_WITH(mesh_from("\nv 1 nan 2\n"), ContainsSubstring("line 2: y is 'nan'"));
  CHECK_THROWS_WITH(mesh_from(square + "f 1 2\n"), ContainsSubstring("line 5: a face needs"));
  for (const char* corner : {"0", "5", "-5", "2.5", "x", "/1", "99999999999999999999"}) {
    CHECK_THROWS_WITH(mesh_from(square + "f 1 2 " + corner),
                      ContainsSubstring(std::string("line 5: the corner '") + corner));
  }
  CHECK_THROWS_WITH(mesh_from(square), ContainsSubstring("no face"));
  CHECK_THROWS_WITH(mesh_from(""), ContainsSubstring("no face"));
}
