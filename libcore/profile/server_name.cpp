#include "libcore/profile/server_name.hpp"

namespace rdbkit {

ServerName name_of(const Server& server) {
  return {.id = server.exact_name(), .title = server.title(), .series = std::string{server.name}};
}

ServerName name_server(std::string_view name) { return name_of(parse_server(name)); }

std::vector<ServerName> tested_servers() {
  std::vector<ServerName> names;
  for (const Server& server : listed_servers()) names.push_back(name_of(server));
  return names;
}

}  // namespace rdbkit
