#pragma once

#include <memory>
#include <string>

#include "jobs/live/source_node.hpp"
#include "libcore/io/input.hpp"
#include "net/replica_link.hpp"

/// A live server's data as the bytes of a dump, which can be read once. So every job reads a server
/// with the reader that it has for files.
namespace rdbkit::jobs {

/// The snapshot that the server has promised on `link`.
std::shared_ptr<const Input> snapshot_input(std::shared_ptr<net::ReplicaLink> link,
                                            std::string name);

/// A dump that is written as the server is scanned. It holds the keys whose database and name the
/// selection takes, each once, and the function libraries. `access` must outlive it.
std::shared_ptr<const Input> scan_input(const LiveAccess& access, net::Endpoint endpoint,
                                        std::string name);

}  // namespace rdbkit::jobs
