// Formulas given as text, against the same in C++.
#include "fmm/autodiff/formula_parser.hpp"

#include <cmath>
#include <numbers>
#include <string>

#include "support/catch.hpp"

namespace {

using Catch::Matchers::ContainsSubstring;
using fmm::detail::FormulaParser;

void check_value(const std::string& formula, double r2, double expected) {
  CAPTURE(formula);
  const double found = FormulaParser::parse(formula)(r2);
  CHECK(std::abs(found - expected) <= 4e-15 * std::abs(expected));
}

}  // namespace

TEST_CASE("a formula's text means what it does in mathematics", "[autodiff]") {
  constexpr double x = 1.7;
  check_value("r2", x, x);
  check_value("2.5e-1 + 1D1 + .5", x, 10.75);
  check_value("0 * r2", x, 0);
  check_value("1 - r2 - 3", x, -2 - x);
  check_value("6 / r2 / 2 * r2 ** 3", x, 3 * x * x);
  check_value("-r2^2 + +2^-r2", x, std::pow(2, -x) - x * x);
  check_value("r2^3^0.5", x, std::pow(x, std::sqrt(3)));
  check_value("pow(r2, r2) * pow(r2, 0) * r2^1", x, std::pow(x, x + 1));
  check_value("3 * (2 - r2) - 2 * (r2 + 1) / (r2 - 4)", x, 3 * (2 - x) - 2 * (x + 1) / (x - 4));
  check_value("sin(pi * r2) + cos(r2) * erf(r2) - abs(log(1 / r2))", x,
              std::sin(std::numbers::pi * x) + std::cos(x) * std::erf(x) - std::log(x));
  check_value(" s = sqrt(3 * r2);\n s = s / 2; unused = 1 / s; (1 + s) * exp(-s) ", x,
              (1 + std::sqrt(3 * x) / 2) * std::exp(-std::sqrt(3 * x) / 2));
  check_value("a = exp(r2); b = a * a; a", x, std::exp(x));
  // Folding must keep the digits that the formula has as written.
  check_value("(r2 - 1) / 3", 1 + 0x1p-50, 0x1p-50 / 3);
  check_value("r2 - 1 + 1e-20", 1, 1e-20);
  check_value("r2 * 1e200 * 1e200", 1e-300, 1e100);
}

TEST_CASE("a program does no step twice, and reuses its registers", "[autodiff]") {
  CHECK(FormulaParser::parse("1 / (1 + r2 / (2 * 0.1^2))").steps.size() == 2);
  CHECK(FormulaParser::parse("exp(r2) * exp(r2)").steps.size() == 2);
  std::string horner = "p = 1;";
  std::string definitions;
  std::string total = "0";
  for (int i = 1; i <= 200; ++i) {
    const std::string n = std::to_string(i);
    horner += "p = 1 + p * r2;";
    definitions.append("a").append(n).append(" = sin(r2 + ").append(n).append(");");
    total.append(" + a").append(n);
  }
  check_value(horner + "p", 0.5, 2);
  CHECK_THROWS_WITH(FormulaParser::parse(definitions + total), ContainsSubstring("32 values"));
}

TEST_CASE("a bad formula is refused with its cause", "[autodiff]") {
  const auto check = [](const std::string& formula, const char* cause) {
    CHECK_THROWS_WITH(FormulaParser::parse(formula), ContainsSubstring(cause));
  };
  check("", "ends where it needs a finite number, a name or '('");
  check("1 / (1 + r2", "ends where it needs ')'");
  check("2 r2", "'r2' at character 3, where it needs an operator");
  check("1 / r", "uses 'r', which it has not defined");
  check("tanh(r2)", "calls 'tanh'");
  check("pow(r2)", "needs ','");
  check("s = r2 s", "needs ';'");
  check("r2 < 1", "cannot branch");
  check("1.2.3", "'1.2.3' at character 1");
  check("1e999", "a finite number");
  check("r2 / 0", "is inf, but must be finite");
  check("r2 + sqrt(-1)", "nan, but must be finite");
  check(std::string(100000, '('), "nested");
}
