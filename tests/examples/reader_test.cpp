#include "demo/reader.hpp"

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "support/catch.hpp"

namespace {

using Rows = std::vector<std::array<double, 4>>;

Rows rows_of(std::string_view bytes) {
  Rows rows;
  const demo::Charges charges = demo::parse_structure(bytes).charges;
  for (const auto& [x, q, line] : charges) rows.push_back({x[0], x[1], x[2], q});
  return rows;
}

void check_all_give(const Rows& expected, const std::vector<std::string>& files) {
  for (const auto& file : files) {
    CAPTURE(file);
    CHECK(rows_of(file) == expected);
  }
}

struct Refusal {
  std::string file;
  std::string message;
};

void check_all_refused(const std::vector<Refusal>& refusals) {
  for (const Refusal& refusal : refusals) {
    CAPTURE(refusal.file);
    CHECK_THROWS_WITH(rows_of(refusal.file), Catch::Matchers::ContainsSubstring(refusal.message));
  }
}

std::string encode(std::u32string_view text, std::size_t width, bool big_endian) {
  std::string bytes;
  for (const char32_t code : text) {
    for (std::size_t i = 0; i < width; ++i) {
      bytes += static_cast<char>(code >> (8 * (big_endian ? width - 1 - i : i)));
    }
  }
  return bytes;
}

Rows two_rows() { return {{1.5, -2, 3, 0.25}, {4, 5, -6.125, -1}}; }
Rows two_atoms() { return {{21.421, 3.562, 16.781, 0.294}, {-20.981, 4.248, 17.38, -0.164}}; }

const char* const atom_1 =
    "ATOM      1  N   GLY     1      21.421   3.562  16.781   0.294   1.821\n";
const char* const atom_2 =
    "ATOM      2  H1  GLY     1     -20.981   4.248  17.380  -0.164   0.599\n";

}  // namespace

TEST_CASE("The reader takes any line ending and encoding", "[reader]") {
  const std::u32string text =
      U"x (\u00C5)\ty\tz\tq\r\n1.5\t\u22122\t3\t0.25\r\n4\t5\t-6.125\t-1\r\n";
  check_all_give(two_rows(), {
                                 "1.5 -2 3 0.25\n4 5 -6.125 -1",
                                 "1.5 -2 3 0.25\r\n4 5 -6.125 -1\r\n\x1A",
                                 "1.5 -2 3 0.25\r4 5 -6.125 -1\r",
                                 "\uFEFF1.5 -2 3 0.25\n\uFEFF4 5 -6.125 -1\n",
                                 "1.5\u00A0\u22122 3 0.25\n4 5 -6.125 -1\n",
                                 "x [\xC5],y,z,q\n1.5,-2,3,0.25\n4,5,-6.125,-1\n",
                                 encode(text, 2, false),
                                 encode(text, 2, true),
                                 encode(U"\uFEFF" + text, 2, false),
                                 encode(U"\uFEFF" + text, 2, true),
                                 encode(U"\uFEFF" + text, 4, false),
                                 encode(U"\uFEFF" + text, 4, true),
                             });
}

TEST_CASE("The reader takes any separator and spelling of numbers", "[reader]") {
  check_all_give(two_rows(), {
                                 "1.5,-2,3,0.25\n4,5,-6.125,-1\n",
                                 "1.5, -2, 3, 0.25,\n4, 5, -6.125, -1,\n",
                                 "1,5;-2;3;0,25\n4;5;-6,125;-1\n",
                                 "1.5;-2;3;0.25\n4;5;-6.125;-1\n",
                                 ";1,5;-2;3;0,25;;\n;4;5;-6,125;-1;;\n",
                                 "1,5\t-2\t3\t0,25\n4\t5\t-6,125\t-1\n",
                                 "1,5 -2 3 0,25\n4 5 -6,125 -1\n",
                                 "  1.5\t\t-2 3\t0.25\n  4\t\t5 -6.125\t-1\n",
                                 "| 1.5 | -2 | 3 | 0.25 |\n| 4 | 5 | -6.125 | -1 |\n",
                                 "\"1,5\",-2,\"3\",\"0,25\"\n4,5,\"-6,125\",-1\n",
                                 "+1.5 -2. 3e0 .25\n0.4D+01 5 -6125E-3 -1\n",
                             });
  CHECK(rows_of("1,500;2,000;3,000;1,000\n") == Rows{{1.5, 2, 3, 1}});
}

TEST_CASE("The reader skips titles, comments and blank rows, and follows a header", "[reader]") {
  check_all_give(two_rows(),
                 {
                     "Run 3 of 12\n2024-01-02 12:00\n\nx y z q\n1.5 -2 3 0.25\n\n4 5 -6.125 -1\n",
                     "sep=;\nX;Y;Z;Ladung\n;;;\n1,5;-2;3;0,25\n;;;\n4;5;-6,125;-1\n;;;\n",
                     "2\ntwo charges\n1.5 -2 3 0.25 # first\n# 7 8 9 1\n4 5 -6.125 -1\n",
                     "# Columns: x y z q in vacuum\n1.5 -2 3 0.25\n4 5 -6.125 -1\n",
                     "# q x y z\n0.25 1.5 -2 3\n-1 4 5 -6.125\n",
                     "Charge (e) z (A) y (A) x (A)\n0.25 3 -2 1.5\n-1 -6.125 5 4\n",
                     ",name,x,y,z,q,note\n0,\"Na, 1\",1.5,-2,3,0.25,\n1,Cl,4,5,-6.125,-1,ok\n",
                     "ATOM x y z q force_x\nNa 1.5 -2 3 0.25 9\nCl 4 5 -6.125 -1 9\n",
                     "x,y,z,q\nA,A,A,e\n1.5,-2,3,0.25\nx,y,z,q\n4,5,-6.125,-1\n",
                 });
}

TEST_CASE("The reader takes no total for a charge", "[reader]") {
  const std::string groups =
      "name x y z q\nNa 1.5 -2 3 0.25\nSubtotal 1.5 -2 3 0.25\nCl 4 5 -6.125 -1\n"
      "Subtotal 4 5 -6.125 -1\nTotal 5.5 3 -3.125 -0.75\n";
  const std::string table = "name,x,y,z,q\nNa,1.5,-2,3,0.25\nCl,4,5,-6.125,-1\n";
  check_all_give(two_rows(),
                 {
                     table + "Total,5.5,3,-3.125,-0.75\n",
                     table + "\nGrand total:,5.50,3.00,-3.13,-0.75\n",
                     table + "SUMME,,,,-7.5E-01\n",
                     "x;y;z;q\n1,5;-2;3;0,25\n4;5;-6,125;-1\nTotal;;;-0,75\n",
                     groups,
                     "x,y,z,q,note\n1.5,-2,3,0.25,part of the total\n4,5,-6.125,-1,Sumner\n",
                 });
  check_all_refused({
      {table + "Total,5.5,3,-3.125,0.75\n", "line 4: the row 'Total' does not hold the sums"},
      {table + "Average,2.75,1.5,-1.5625,-0.375\n", "line 4: the row 'Average'"},
      {table + "K,1,1,1,1\nYhteensa,6.5,4,-2.125,0.25\n", "line 5: this last row holds the sums"},
      {"1 2 3 1\n4 5 6 1\n7 8 8 -1\n12 15 17 1\n", "line 4: this last row holds the sums"},
  });
  CHECK(rows_of("1 0 0 1\n-1 1 0 -1\n0 -1 0 1\n0 0 0 1\n").size() == 4);
}

TEST_CASE("The reader takes line breaks in quoted cells, and lets no quote hide a row",
          "[reader]") {
  check_all_give(
      two_rows(),
      {
          "name,x,y,z,q\n\"Na\r\n\r\n\"\"ion\"\" # 1\",1.5,-2,3,0.25\nCl,4,5,-6.125,-1\n",
          "x;y;z;q;note\n1,5;-2;3;0,25;\"first\n# second\"\n4;5;-6,125;-1;\"a\nb\"",
          "\"q\n(e)\",\"x\n(A)\",y,z\n0.25,1.5,-2,\"3\n\"\n-1,4,5,-6.125\n",
          "A \"title\nx y z q\n1.5 -2 3 0.25\n4 5 -6.125 -1\n",
          "```csv\n1.5,-2,3,0.25\n4,5,-6.125,-1\n```\n",
      });
  check_all_refused({
      {"name,x,y,z,q\n\"a\nb\",1,2,3,4\nc,5,6,7,?\n", "line 4: the charge is '?'"},
      {"x,y,z,q,note\n1,2,3,4,\"\n5,6,7,8,\"\n", "line 2: a quote opens here"},
      {"x,y,z,q\n1,2,3,\"4\n5\"\n", "line 2: the charge is '4 5'"},
  });
}

TEST_CASE("The reader names the line and the cause of a damaged table", "[reader]") {
  check_all_refused({
      {"1 2 3 4\n\n5 6 7\n", "line 3: 4 columns expected, but '5 6 7' has 3"},
      {"1 2 3\n5 6 7 8\n", "line 1: 4 columns expected"},
      {"1 2\n5 6 7 8\n", "line 1: 4 columns expected"},
      {"1.5\n5 6 7 8\n", "line 1: '1.5' is neither a row nor the number of rows"},
      {"3\n1 2 3 4\n5 6 7 8\n", "the number of rows, which is 2"},
      {"1.O 2 3 4\n5 6 7 8\n", "line 1: x is '1.O', which is not a number"},
      {"1 2 3 4\r\n5 0x10 7 8\r\n", "line 2: y is '0x10', which is not a number"},
      {"1,2,3,4\n5,,7,8\n", "line 2: y is empty"},
      {"x,y,z,q\n1,,,\n5,6,7,8\n", "line 2: y is empty"},
      {"1,2,3,4\n#N/A,6,7,8\n", "line 2: x is '#N/A'"},
      {"1 2 3 nan\n", "line 1: the charge is 'nan', which is not finite"},
      {"1 2 3 4\n1 2 1e999 4\n", "line 2: z is '1e999', which is not finite"},
      {"1 2 3 4\nTotal 4\n", "line 2: 4 columns expected"},
      {"1 2 3 0.125\n4 5 6 0.250\n7 8 9 0.3", "line 3: the file seems cut off inside '0.3'"},
      {"1 2 3 4\n5 6 7 8\n1.0 2 3 -1\n", "line 3: the same position as on line 1"},
      {"0 0 0 1\n-0 0 0 1\n", "line 2: the same position as on line 1"},
  });
}

TEST_CASE("The reader does not guess at an ambiguous table", "[reader]") {
  check_all_refused({
      {"1 1.5 2 3 4\n", "line 1: 4 columns expected"},
      {"1,5,2,5,3,5,0,25\n", "decimal commas need another separator"},
      {"1,500\t2\t3\t1\n", "line 1: the comma in '1,500' may mark decimals or thousands"},
      {"0,5;2;3;1\n1.234;2;3;1\n", "line 2: '1.234' and '0,5' on line 1 differ"},
      {"1.234,5;2;3;1\n", "line 1: x is '1.234,5'"},
      {"x,y,z,q,charge\n1,2,3,4,5\n", "line 1: two columns are named q"},
      {"q,a,b,c\n1,2,3,4\n", "line 1: these titles leave the order of the columns unclear"},
      {"q,x,y,z\n1 2 3 4\n", "line 1: these titles leave the order of the columns unclear"},
      {"x (nm),y (nm),z (nm),q\n1,2,3,4\n", "line 1: the unit 'nm' is not read"},
      {"x y z q\nbohr bohr bohr e\n1 2 3 4\n", "line 2: the unit 'bohr' is not read"},
  });
}

TEST_CASE("The reader refuses what holds no charges or no text", "[reader]") {
  check_all_refused({
      {"", "the file is empty"},
      {"\uFEFF\n ,,,\n", "the file is empty"},
      {"title\nx y z q\n", "line 2: the file ends with no ATOM record and no row"},
      {std::string("1 2 3 4\n\0\n", 10), "line 2: a zero byte"},
      {"\x1F\x8B\x08", "compressed"},
      {"PK\x03\x04", "save it as CSV"},
      {encode(U"\uFEFF1 2 3 4\n5", 2, false) + "6", "line 2: the file ends inside a character"},
  });
}

TEST_CASE("The reader takes PQR with or without a chain, among other records", "[reader]") {
  const std::string first = atom_1;
  check_all_give(
      two_atoms(),
      {
          first + atom_2,
          "My protein\nREMARK 1 2 3 4\nMODEL 1\n" + first + "TER\n\n" + atom_2 +
              "ENDMDL\nCONECT 1 2\nEND",
          first + "ATOM      2  H1  GLY A   1     -20.981   4.248  17.380 -0.1640 0.5990\n",
          first + "HETATM10002  H1  HOH A1000B    -20.981   4.248  17.380 -0.1640 0.599 H\n",
          first + "ATOM\t2\tH1\tGLY\t1\t-3\t-20.981\t4.248\t1.738e+1\t-1.64e-1\t0\n",
      });
  CHECK(rows_of("ATOM 1 I ION 1 0 0 0 1 2\n") == Rows{{0, 0, 0, 1}});
}

TEST_CASE("The reader separates PQR numbers that touch", "[reader]") {
  CHECK(rows_of("ATOM      1  N   GLY A   1    -121.421-103.562-116.781-10.2940 1.8210\n") ==
        Rows{{-121.421, -103.562, -116.781, -10.294}});
  CHECK(rows_of("ATOM      1  N   GLY A   1    1121.4211103.5621116.781  0.2940 1.8210\n") ==
        Rows{{1121.421, 1103.562, 1116.781, 0.294}});
  CHECK(rows_of("ATOM      1  N   GLY     1      21.4211103.562-116.781  0.2940 1.8210\n") ==
        Rows{{21.421, 1103.562, -116.781, 0.294}});
}

TEST_CASE("The reader refuses a PQR file that is cut anywhere in a line", "[reader]") {
  const std::string last = GENERATE(
      as<std::string>{}, "ATOM      3  N   GLY     1       1.421   3.562  16.781   0.294   1.821",
      "ATOM      3  N   GLY A   1       1.421   3.562  16.781   0.294   1.821",
      "ATOM      3  OH2 TIP3 1  12      1.421   3.562  16.781   0.294   1.821");
  const std::string whole = std::string(atom_1) + atom_2;
  CHECK(rows_of(whole + last).size() == 3);
  for (std::size_t length = 1; length < last.size(); ++length) {
    check_all_refused({{whole + last.substr(0, length), "line 3: "}});
  }
}

TEST_CASE("The reader names the line and the cause of a damaged PQR file", "[reader]") {
  const std::string first = atom_1;
  check_all_refused({
      {first + "ATOM 2 N GLY 1 1.0 2.0 3.0 0.5\n", "line 2: too few numbers"},
      {first + "ATOM 2 N GLY 1 7 1.0 2.0 3.0 0.5\n", "line 2: '7' may be x or the residue number"},
      {first + "ATOM 2 N GLY 1 1.0 2.0 3.0 0.5 1.5 9.0\n", "line 2: too many numbers"},
      {first + "ATOM 2 N GLY 1 1.0 2.0 3.0 NaN 1.5\n", "line 2: the charge is 'NaN'"},
      {first + "ATOM 2 N GLY 1 1.0 ******** 3.0 0.5 1.5\n", "line 2: y is '********'"},
      {first + "ATOM 2 N GLY 1 1.0 2.0 3.0 1.5 -0.5\n", "line 2: the radius is '-0.5'"},
      {"TOM 2 N GLY 1 1.0 2.0 3.0 0.5 1.5\n" + first, "line 1: 'TOM 2 N"},
      {first + "ENDMDL\nMODEL 2\n" + atom_2, "line 4: a second model"},
      {first + atom_2 + first, "line 3: the same position as on line 1"},
      {"ATOM      1  N   GLY A   1      21.421   3.562  16.781  1.00 20.00           N\n",
       "line 1: these are the columns of a PDB file"},
  });
}

TEST_CASE("The reader refuses a PDB file that has lost its columns", "[reader]") {
  const std::string cause = "line 1: these are the columns of a PDB file";
  check_all_refused({
      {"ATOM\t1\tN\tGLY\tA\t1\t21.421\t3.562\t16.781\t1.00\t0.00\tN\n", cause},
      {"ATOM\t1\tN\tGLY\tA\t1\t21.421\t3.562\t16.781\t1\t20.5\tN1+\n", cause},
      {"ATOM 1 N GLY A 1 21.421 3.562 16.781 0.50 20.00\n", cause},
      {"ATOM 1 O HOH 1 0.000 0.000 0.000 1.00 0.00\nATOM 2 H HOH 1 0.960 0.000 0.000 1.00 0.00\n"
       "ATOM 3 H HOH 1 0.000 0.960 0.000 1.00 0.00\n",
       cause},
  });
  CHECK(rows_of("ATOM 1 I ION 1 0.000 0.000 0.000 1.00 3.00\n") == Rows{{0, 0, 0, 1}});
  CHECK(rows_of("ATOM\t1\tI\tION\t1\t0.000\t0.000\t0.000\t1.000\t3.00\n") == Rows{{0, 0, 0, 1}});
}

TEST_CASE("The reader takes no element or type of an XYZ file for x", "[reader]") {
  const std::string cause = "this looks like an XYZ file";
  check_all_refused({
      {"2\nwater\n8 0 0 0\n1 0.96 0 0\n", "line 3: " + cause},
      {"2\n\n0 0.0 0.0 0.0\n1 0.96 0.0 0.0\n", "line 3: " + cause},
      {"8 0.0 0.0 0.0\n1 0.96 0.0 0.0\n", "line 1: " + cause},
      {"2\nAtoms. Timestep: 0\nO 0 0 0\nH 0.96 0 0\n", "line 3: " + cause},
  });
  CHECK(rows_of("2\nx y z q\n8 0.0 0.0 1.0\n1 0.5 0.0 -1.0\n") ==
        Rows{{8, 0, 0, 1}, {1, 0.5, 0, -1}});
  CHECK(rows_of("2\nions\n0 0 0 1\n1 0 0 -1\n") == Rows{{0, 0, 0, 1}, {1, 0, 0, -1}});
}

TEST_CASE("The reader takes the charges and the lattice of extended XYZ", "[reader]") {
  const std::string atoms = "\nNa 1.5 -2 3 0.25\nCl 4 5 -6.125 -1\n";
  const std::string keys = "2\nProperties=species:S:1:pos:R:3:charge:R:1";
  const std::string cell = " Lattice=\"9 0 0 1 8 0 2 3 7\"";
  check_all_give(
      two_rows(),
      {keys + atoms, keys + cell + " note=\"Properties=pos:R:3\" energy = -1.5" + atoms,
       "2\nproperties=\"Z:I:1:Q:R:1:pos:R:3\"\n11 0.25 1.5 -2 3\n17 -1 4 5 -6.125\n",
       "2\nProperties=pos:R:3:initial_charges:R:1:charges:R:1\n1.5 -2 3 0 .25\n4 5 -6.125 0 -1\n"});
  const demo::Cell vectors{{{9, 0, 0}, {1, 8, 0}, {2, 3, 7}}};
  CHECK(demo::parse_structure(keys + cell + atoms).lattice == vectors);
  CHECK(demo::parse_structure(keys + " Lattice=[[9,0,0], [1,8,0], [2,3,7]] pbc=[T, T, T]" + atoms)
            .lattice == vectors);
  CHECK_FALSE(demo::parse_structure(keys + cell + " pbc=\"F F F\"" + atoms).lattice);
  check_all_refused({
      {"2\n" + cell + "\n11 1.5 -2 3\n17 4 5 -6\n", "line 2: this XYZ file has no charges"},
      {keys + cell + " pbc=\"T T F\"" + atoms, "line 2: pbc is 'T T F'"},
      {keys + " Lattice=\"9 8 7\"" + atoms, "line 2: Lattice has 3 numbers"},
      {keys + " Lattice=\"1 0 0 0 1 0 1 1 0\"" + atoms, "line 2: Lattice encloses no volume"},
      {keys + ":tag:I" + atoms, "line 2: the property 'tag'"},
      {keys + ":tag:I:1" + atoms, "line 3: Properties names 6 columns"},
      {keys + "\nNa 1.5 -2 3 0.25\n", "line 1: the number of atoms is 2, but 1 rows follow"},
      {keys + atoms + keys + atoms, "line 6: a second frame"},
      {keys.substr(2) + atoms, "line 1: the line above this must hold the number"},
      {"1\nProperties=pos:R:3:q:R:1:charge:R:1\n0 0 0 1 2\n", "two columns of charges differ"},
  });
}

TEST_CASE("The reader refuses an ion on two faces, and takes a site of charge 0", "[reader]") {
  const demo::Cell hexagonal{{{3.25, 0, 0}, {-1.625, 2.8145825623, 0}, {0, 0, 5.2}}};
  const std::string first = "x y z q\n0 0 0 2\n1 1 1 -2\n";
  for (const char* twin :
       {"3.25 0 0 2", "0 0 -10.4 -1", "-1.625 2.815 0 2", "1.62 2.81 5.2 2", "4.25 1 0.9999 -2"}) {
    CAPTURE(twin);
    CHECK_THROWS_WITH(demo::parse_structure(first + twin + "\n", hexagonal),
                      Catch::Matchers::ContainsSubstring("line 4: a periodic image of the charge"));
  }
  for (const char* site : {"0 0 0 0", "3.25 0 0 0", "3.24 0 0 -1", "0.001 0 0 2", "3.2 0 0 2"}) {
    CAPTURE(site);
    CHECK(demo::parse_structure(first + site + "\n", hexagonal).charges.size() == 3);
  }
  check_all_refused({{"0 0 0 1\n0 0 0 0\n0 0 0 1\n", "line 3: the same position as on line 1"}});
}
