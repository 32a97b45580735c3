// From the text of a formula to its `Program`.
//
//   formula = { name "=" sum ";" } sum          term  = unary { ("*" | "/") unary }
//   sum     = term { ("+" | "-") term }         unary = ("+" | "-") unary | atom [ ("^" | "**")
//   unary ] atom    = number | name | name "(" sum [ "," sum ] ")" | "(" sum ")"
#pragma once

#include <algorithm>
#include <array>
#include <locale>
#include <map>
#include <numbers>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>

#include "fmm/autodiff/program_builder.hpp"

namespace fmm::inline FMM_ABI::detail {

class FormulaParser {
  using Operation = Program::Operation;
  using Value = ProgramBuilder::Value;

 public:
  /// The variable is `r2`. Throws `std::invalid_argument`, with the place of the fault.
  FMM_COMPACT static Program parse(std::string_view text) {
    FormulaParser parser(text);
    while (parser.definition()) parser.expect(";");
    const Value result = parser.sum();
    if (!parser.rest().empty()) parser.refuse("an operator or the end");
    return parser.builder_.finish(result);
  }

 private:
  static constexpr int most_depth = 200;  // so that no text overflows the stack

  explicit FormulaParser(std::string_view text) : text_(text) {}

  bool definition() {
    const std::size_t start = at_;
    const std::string_view defined = name();
    if (!defined.empty() && !rest().starts_with("==") && take("=")) {
      const Value value = sum();
      names_[defined] = value;
      return true;
    }
    at_ = start;
    return false;
  }

  // NOLINTBEGIN(misc-no-recursion)
  FMM_COMPACT Value sum() {
    for (Value value = term();;) {
      const bool adds = take("+");
      if (!adds && !take("-")) return value;
      const Value next = term();
      value = builder_.plus(value, adds ? next : negated(next));
    }
  }

  FMM_COMPACT Value term() {
    for (Value value = unary();;) {
      const bool multiplies = take("*");
      if (!multiplies && !take("/")) return value;
      const Value next = unary();
      value = multiplies ? builder_.times(value, next) : builder_.over(value, next);
    }
  }

  FMM_COMPACT Value unary() {
    if (++depth_ > most_depth) fail("the formula is nested more than ", most_depth, " deep");
    Value value = take("-") ? negated(unary()) : take("+") ? unary() : atom();
    if (take("^") || take("**")) value = builder_.power(value, unary());
    --depth_;
    return value;
  }

  FMM_COMPACT Value atom() {
    if (take("(")) return sum_until(")");
    const std::string_view word = name();
    if (word.empty()) return ProgramBuilder::constant(number());
    if (!take("(")) {
      if (const auto known = names_.find(word); known != names_.end()) return known->second;
      fail("the formula uses '", word, "', which it has not defined; its variable is r2");
    }
    if (word == "pow") {
      const Value base = sum_until(",");
      return builder_.power(base, sum_until(")"));
    }
    constexpr std::array<std::pair<std::string_view, Operation>, 7> functions{
        {{"sqrt", Operation::sqrt},
         {"exp", Operation::exp},
         {"log", Operation::log},
         {"sin", Operation::sin},
         {"cos", Operation::cos},
         {"erf", Operation::erf},
         {"abs", Operation::abs}}};
    for (const auto& [known, operation] : functions) {
      if (word == known) return builder_.function(operation, sum_until(")"));
    }
    fail("the formula calls '", word,
         "', but its functions are sqrt, pow, exp, log, sin, cos, erf and abs");
  }

  Value sum_until(std::string_view end) {
    const Value value = sum();
    expect(end);
    return value;
  }
  // NOLINTEND(misc-no-recursion)

  Value negated(Value value) { return builder_.times(value, ProgramBuilder::constant(-1)); }

  static bool is_digit(char c) { return c >= '0' && c <= '9'; }
  static bool is_letter(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
  }

  std::string_view name() {
    const std::string_view text = rest();
    std::size_t size = 0;
    while (size < text.size() && (is_letter(text[size]) || (size > 0 && is_digit(text[size]))))
      ++size;
    at_ += size;
    return text.substr(0, size);
  }

  // In any locale, and with Fortran's exponent too.
  double number() {
    const std::string_view text = rest();
    const auto end_of = [&](std::string_view allowed, std::size_t from) {
      return std::min(text.find_first_not_of(allowed, from), text.size());
    };
    std::string digits(text.substr(0, end_of("0123456789.", 0)));
    if (const std::size_t mark = digits.size(); end_of("eEdD", mark) == mark + 1) {
      digits += 'e';
      digits += text.substr(mark + 1, end_of("0123456789", end_of("+-", mark + 1)) - (mark + 1));
    }
    std::istringstream stream(digits);
    stream.imbue(std::locale::classic());
    double value = 0;
    if (!(stream >> value) || !stream.eof()) refuse("a finite number, a name or '('");
    at_ += digits.size();
    return value;
  }

  std::string_view rest() {
    at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size());
    return text_.substr(at_);
  }

  bool take(std::string_view token) {
    if (!rest().starts_with(token)) return false;
    at_ += token.size();
    return true;
  }

  void expect(std::string_view token) {
    if (!take(token)) refuse("'" + std::string(token) + "'");
  }

  [[noreturn]] void refuse(const std::string& expected) {
    const std::string_view found = rest().substr(0, 16);
    if (found.empty()) fail("the formula ends where it needs ", expected);
    const bool branches = found.find_first_of("<>?=!") == 0;
    fail("the formula has '", found, "' at character ", at_ + 1, ", where it needs ", expected,
         branches ? "; it cannot branch, so write max(x, 0) as (x + abs(x)) / 2" : "");
  }

  std::string_view text_;
  std::size_t at_ = 0;
  int depth_ = 0;
  ProgramBuilder builder_;
  std::map<std::string_view, Value> names_{{"r2", ProgramBuilder::variable()},
                                           {"pi", ProgramBuilder::constant(std::numbers::pi)}};
};

}  // namespace fmm::inline FMM_ABI::detail
