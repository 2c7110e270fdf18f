#include "libcore/profile/server_name.hpp"

#include "libcore/flow/source_info.hpp"

namespace rdbkit {

ServerName name_of(const Server& server) {
  return {.id = server.exact_name(), .title = server.title(), .series = std::string{server.name}};
}

std::optional<ServerName> name_of_writer(const SourceInfo& source,
                                         const std::optional<Server>& writer) {
  if (writer) return name_of(*writer);
  if (!source.is_from_dragonfly()) return std::nullopt;
  const std::optional<Release> release = dragonfly_release(source);
  return ServerName{.id = release ? "dragonfly-" + release->text() : "dragonfly",
                    .title = release ? "Dragonfly " + release->text() : "Dragonfly",
                    .series = std::string{oldest_server_for(source).name}};
}

ServerName name_server(std::string_view name) { return name_of(parse_server(name)); }

std::vector<ServerName> tested_servers() {
  std::vector<ServerName> names;
  for (const Server& server : listed_servers()) names.push_back(name_of(server));
  return names;
}

}  // namespace rdbkit
