#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// Small jobs in Lua. Each call has a sandbox of its own.
namespace rdbkit::lua {

/// Runs our own `script`, which gets `arguments` as `...`, and returns the strings that it does.
/// It has the standard libraries. What untrusted code sees is up to the script.
/// Empty if a limit was reached.
std::optional<std::vector<std::string>> run(std::string_view script,
                                            const std::vector<std::string>& arguments);

/// The bytecode of `source`, which is not run. Empty if it does not compile within the limits.
std::optional<std::string> compile(std::string_view source);

}  // namespace rdbkit::lua
