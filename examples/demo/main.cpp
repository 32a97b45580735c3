#include <unistd.h>

#include <iostream>
#include <string>
#include <vector>

#include "program.hpp"

int main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  demo::ProgressLine progress(std::cerr);
  return demo::run(words, std::cout, std::cerr, isatty(STDERR_FILENO) != 0 ? &progress : nullptr);
}
