#include "jobs/follow/library_mirror.hpp"

#include <array>
#include <utility>
#include <vector>

#include "jobs/live/held_keys.hpp"
#include "jobs/restore/refusals.hpp"
#include "jobs/restore/server_library.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/keyspace/function_libraries.hpp"

namespace rdbkit::jobs {
namespace {

class LibraryCollector final : public KeySink {
 public:
  void key(const KeyHeader& /*header*/, ValueReader& /*value*/) override {}
  void function_library(std::string_view code) override {
    libraries.emplace(FunctionLibraries::name_in(code).value_or(""), code);
  }

  std::map<std::string, std::string> libraries;
};

}  // namespace

bool LibraryMirror::refresh() {
  std::set<std::string> codes;
  for (std::size_t shard = 0; shard < mirror_->source.shards().size(); ++shard) {
    const auto listed = mirror_->source.master_of(shard).list_libraries();
    if (!listed) return false;
    codes.insert(listed->begin(), listed->end());
  }
  if (codes == seen_) return true;
  mirror_->has_seen_write |= seen_.has_value();

  const Libraries wanted = converted(codes);
  std::set<std::string>& ours = mirror_->state.libraries;
  std::vector<ServerLibrary> changed;
  for (const auto& [name, code] : wanted) {
    ServerLibrary library{mirror_->target, code};
    const bool is_there = library.is_on_every_master();
    if (!is_there && !ours.contains(name) &&
        library.presence_on(0) == ServerLibrary::Presence::different &&
        mirror_->options.on_conflict.if_present == IfPresent::error) {
      throw Error{ErrorKind::unsupported, "the source now has a function library " + quote(name) +
                                              ", and the target has one of its own"}
          .with_advice(phrase("add {}", Remedy{Remedy::on_conflict, "replace"}));
    }
    if (ours.insert(name).second) mirror_->save();
    if (!is_there) changed.push_back(std::move(library));
  }
  for (const std::string& name : std::set{ours}) {
    if (wanted.contains(name)) continue;
    remove(name);
    ours.erase(name);
  }
  // A function may have moved from one library to another, and its name can be in one only.
  for (const ServerLibrary& library : changed) {
    if (changed.size() > 1) remove(library.name());
  }
  for (ServerLibrary& library : changed) library.load();
  seen_ = std::move(codes);
  return true;
}

LibraryMirror::Libraries LibraryMirror::converted(const std::set<std::string>& codes) const {
  const SourceNode& node = mirror_->source.master_of(0);
  HeldKeys held{node.facts(), node.name()};
  // While a cluster's masters are given a new version one by one, the first in order counts.
  LibraryCollector distinct;
  for (const std::string& code : codes) distinct.function_library(code);
  for (const auto& [name, code] : distinct.libraries) held.input().function_library(code);
  held.close();
  LibraryCollector collector;
  const std::array sources{&held.source()};
  run_pipeline(sources, mirror_->conversion,
               [&collector](const Profile&) -> KeySink& { return collector; });
  return std::move(collector.libraries);
}

void LibraryMirror::remove(const std::string& name) const {
  net::Dispatcher& dispatcher = mirror_->target.dispatcher;
  for (std::size_t master = 0; master < dispatcher.master_count(); ++master) {
    const net::KeptReply reply = dispatcher.call(master, {"FUNCTION", "DELETE", name});
    if (!reply.view().is_error() || reply.view().text() == "ERR Library not found") continue;
    throw restore_refusal(reply.view(), "to remove the function library " + quote(name))
        .in_file(dispatcher.address_of(master).text());
  }
}

}  // namespace rdbkit::jobs
