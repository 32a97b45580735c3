// Reads charges from a PQR file, an extended XYZ file or a table. docs/demo.md lists the forms.
#pragma once

#include <filesystem>
#include <optional>
#include <string_view>

#include "charges.hpp"

namespace demo {

/// At least one charge, all finite and no two in one place, in the order of the file. The format
/// is told from the content. A given `cell` replaces the file's lattice. Throws InputError.
Structure parse_structure(std::string_view bytes, const std::optional<Cell>& cell = {});

/// The same for a file, whose name then opens any message.
Structure read_structure(const std::filesystem::path& file, const std::optional<Cell>& cell = {});

}  // namespace demo
