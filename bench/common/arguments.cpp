#include "common/arguments.hpp"

#include <cstdlib>
#include <sstream>
#include <stdexcept>
#include <utility>

namespace bench {

Arguments::Arguments(int argc, char** argv, std::map<std::string, std::string> defaults)
    : values_(std::move(defaults)) {
  for (int i = 1; i < argc; ++i) {
    const std::string word = argv[i];
    const std::size_t equals = word.find('=');
    const auto option =
        word.starts_with("--") ? values_.find(word.substr(2, equals - 2)) : values_.end();
    if (option == values_.end()) {
      throw std::invalid_argument("there is no option " + word + "; see --help");
    }
    if (equals == std::string::npos) throw std::invalid_argument("write " + word + "=VALUE");
    option->second = word.substr(equals + 1);
  }
}

double Arguments::number(const std::string& name, double least, double most) const {
  const std::string& word = text(name);
  char* end = nullptr;
  const double value = std::strtod(word.c_str(), &end);
  if (!word.empty() && *end == '\0' && value >= least && value <= most) return value;
  std::ostringstream message;
  message << "--" << name << " is '" << word << "', but must be a number from " << least << " to "
          << most;
  throw std::invalid_argument(message.str());
}

}  // namespace bench
