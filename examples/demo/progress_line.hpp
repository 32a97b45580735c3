// One line on a terminal that tells how far a long sum has come.
#pragma once

#include <chrono>
#include <ostream>
#include <string>
#include <string_view>

namespace demo {

class ProgressLine {
 public:
  /// It shows nothing until `patience` has passed. `terminal` must outlive it.
  explicit ProgressLine(std::ostream& terminal,
                        std::chrono::milliseconds patience = std::chrono::seconds(2))
      : terminal_(terminal), first_shown_(std::chrono::steady_clock::now() + patience) {}

  /// The line is wiped when `fraction` reaches 1.
  void show(std::string_view stage, double fraction) {
    if (std::chrono::steady_clock::now() < first_shown_) return;
    const auto percent = static_cast<int>(100 * fraction);
    write(fraction < 1 ? std::string(stage) + ' ' + std::to_string(percent) + '%' : "");
  }

 private:
  void write(const std::string& text) {
    if (text == shown_) return;
    terminal_ << '\r' << std::string(shown_.size(), ' ') << '\r' << text << std::flush;
    shown_ = text;
  }

  std::ostream& terminal_;
  std::chrono::steady_clock::time_point first_shown_;
  std::string shown_;
};

}  // namespace demo
