// Options of the form --name=value.
#pragma once

#include <map>
#include <string>

namespace bench {

/// Bad options throw std::invalid_argument.
class Arguments {
 public:
  /// `defaults` names every option that is allowed, without its dashes.
  Arguments(int argc, char** argv, std::map<std::string, std::string> defaults);

  const std::string& text(const std::string& name) const { return values_.at(name); }
  double number(const std::string& name, double least, double most) const;

 private:
  std::map<std::string, std::string> values_;
};

}  // namespace bench
