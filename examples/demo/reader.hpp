// Reads charges from a PQR file or a table. docs/demo.md lists the forms.
#pragma once

#include <filesystem>
#include <string_view>

#include "charges.hpp"

namespace demo {

/// At least one charge, all finite and no two in one place, in the order of the file. The format
/// is told from the content. Throws InputError.
Charges parse_charges(std::string_view bytes);

/// The same for a file, whose name then opens any message.
Charges read_charges(const std::filesystem::path& file);

}  // namespace demo
