#include "jobs/restore/read_back.hpp"

#include <array>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "jobs/convert/carried_keys.hpp"
#include "jobs/live/held_keys.hpp"
#include "jobs/live/live_server.hpp"
#include "jobs/live/second_looks.hpp"
#include "jobs/restore/covered_keys.hpp"
#include "jobs/restore/key_census.hpp"
#include "jobs/restore/verifier.hpp"
#include "libcore/base/readable.hpp"

namespace rdbkit::jobs {
namespace {

void count_extra(Verification& found, std::uint32_t db, const std::string& name) {
  found.extra_keys = found.extra_keys.value_or(0) + 1;
  if (found.extra_examples.size() < Prober::differences_kept)
    found.extra_examples.push_back({db, name, {}});
}

/// Reads the suspects from the sources as they are now.
void fetch_suspects(const KeyNames& suspects, const CoveredKeys& covered, const Job& job,
                    HeldKeys& held) {
  KeyNames on_source;
  for (const auto& [db, names] : suspects) {
    for (const std::uint32_t origin : covered.origins_of(db)) on_source[origin] = names;
  }
  for (LiveServer* source : job.live_sources()) source->read_again(on_source, held.input());
  held.close();
}

/// Of these keys, those that the server has.
KeyNames ask_which_exist(const KeyNames& keys, net::Dispatcher& dispatcher) {
  // Shared with the handlers, which may run after an exception has ended this call.
  const auto present = std::make_shared<KeyNames>();
  for (const auto& [db, names] : keys) {
    for (const std::string& name : names) {
      net::RequestPtr request =
          dispatcher.request(db, name, [present](const net::Request& sent, net::ReplyView reply) {
            if (reply.integer() != 0) (*present)[sent.db].push_back(sent.key);
          });
      request->add({"EXISTS", name});
      dispatcher.send(std::move(request));
    }
  }
  dispatcher.finish();
  return std::move(*present);
}

/// Compares the suspects afresh, and returns those that still differ or are still extra.
KeyNames compare_again(KeyNames suspects, Conversion conversion, Destination& destination,
                       const Job& job, Verification& found) {
  conversion.now = destination.facts.now();
  conversion.needs_all_slots = false;
  HeldKeys held{job.live_source(0)->facts(), job.name_of_shard(0)};
  fetch_suspects(suspects, {destination, conversion}, job, held);

  KeyNames left;
  Verifier verifier{destination};
  verifier.list_differences_in(left);
  KeyCensus census{destination};
  CensusSink counted{census, verifier};
  conversion.on_loss = [&census](const Loss& loss) { census.count(loss); };
  const std::array sources{&held.source()};
  Verification again;
  try {
    run_pipeline(sources, conversion, [&counted](const Profile&) -> KeySink& { return counted; });
    again = verifier.finish();
  } catch (...) {
    destination.dispatcher.wind_down();  // No reply may reach the verifier once it has gone.
    throw;
  }

  for (auto& [db, names] : suspects) {
    std::erase_if(
        names, [&census, db = db](const std::string& name) { return !census.is_extra(db, name); });
  }
  const KeyNames extra = ask_which_exist(suspects, destination.dispatcher);

  found.differing_keys = again.differing_keys;
  found.examples = std::move(again.examples);
  if (found.extra_keys) found.extra_keys = 0;
  found.extra_examples.clear();
  for (const auto& [db, names] : extra) {
    for (const std::string& name : names) {
      count_extra(found, db, name);
      left[db].push_back(name);
    }
  }
  return left;
}

}  // namespace

Verification read_back(SourcePasses& passes, KeyCensus& census, Destination& destination,
                       const Job& job) {
  const bool is_live = job.has_only_live_sources();
  KeyNames suspects;
  Verifier verifier{destination};
  if (is_live) verifier.list_differences_in(suspects);
  CensusSink first{census, verifier};
  passes.drain_into(first, Progress::Step::verifying);
  std::vector<aof::PlacedKey> carried = passes.account().carried;
  for (const aof::PlacedKey& key : carried) census.count(key.header());
  if (const auto in_doubt = std::erase_if(carried, std::mem_fn(&aof::PlacedKey::is_in_doubt))) {
    job.warn("not verified: " + counted(in_doubt, "key") +
             " whose existence or TTL only the module could tell");
  }
  announce_carried_keys(carried, verifier);
  Verification found = verifier.finish();

  if (const CoveredKeys covered{destination, passes.conversion()}; covered.can_be_listed()) {
    found.extra_keys = 0;
    covered.for_each(census.databases(), [&](std::uint32_t db, const std::string& name) {
      if (!census.is_extra(db, name)) return;
      count_extra(found, db, name);
      if (is_live) suspects[db].push_back(name);
    });
  } else {
    destination.cannot_judge(
        "whether the server has keys that the source lacks, since it denies SCAN");
  }
  if (!is_live) return found;
  const auto count = [&found] { return found.differing_keys + found.extra_keys.value_or(0); };
  take_second_looks(count(), job.progress().stop_token(), job.diagnostics(), [&] {
    suspects = compare_again(std::move(suspects), passes.conversion(), destination, job, found);
    return count();
  });
  return found;
}

}  // namespace rdbkit::jobs
