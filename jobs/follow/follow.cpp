#include "rdbkit/follow.hpp"

#include "jobs/convert/planning.hpp"
#include "jobs/follow/follow_job.hpp"
#include "jobs/restore/restore_request.hpp"
#include "jobs/source/live_sources.hpp"
#include "libcore/base/phrase_format.hpp"
#include "net/connection_options.hpp"

namespace rdbkit::jobs {
namespace {

/// It scans, since a second sync would make the source fork again.
Verification verify_at_end(const std::string& source, const std::string& url,
                           RestoreOptions options, Context context) {
  options.verifies_only = true;
  options.deletes_extra = false;
  options.source.live.via = Via::scan;
  options.source.live.prefers_replica = false;
  context.on_note = nullptr;
  return restore({source}, url, options, context).verification.value();
}

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

void check_follow_request(const std::string& source, const std::string& url,
                          const FollowOptions& options) {
  const RestoreOptions& restore = options.restore;
  check_restore_request({source}, url, restore);
  const auto refuse_if = [](bool is_wrong, const Phrase& what) {
    if (is_wrong) throw Error{ErrorKind::usage, phrase("{} {}", Remedy::follow, what)};
  };
  refuse_if(!jobs::url_of_source(source), "needs a source that is a URL");
  refuse_if(restore.dry_run, phrase("cannot go with {}: try that without it", Remedy::dry_run));
  refuse_if(restore.verifies_only, phrase("cannot go with {}", Remedy::verifies_only));
  refuse_if(
      restore.verify && !options.until_idle,
      phrase("has no end at which {} could begin: add {}", Remedy::verify, Remedy::until_idle));
  refuse_if(restore.on_conflict.if_present == IfPresent::skip,
            phrase("cannot go with {}: changes would be applied to other values",
                   Remedy{Remedy::on_conflict, "skip"}));
  refuse_if(restore.edits.ttl.any(),
            "cannot edit TTLs, since the source would still remove each key on time");
  refuse_if(restore.target.now.kind == Moment::Kind::fixed ||
                restore.target.now.kind == Moment::Kind::saved,
            phrase("goes by the real time, so it takes no {}", Remedy::now));
  refuse_if(restore.source.salvage != SalvageMode::off,
            phrase("cannot go with {}", Remedy::salvage));
}

FollowResult follow(const std::string& source, const std::string& url, const FollowOptions& options,
                    const Context& context) {
  check_follow_request(source, url, options);
  FollowOptions shared = options;
  shared.restore = jobs::with_shared_connection(options.restore);
  const RestoreOptions& restore = shared.restore;
  const Sources sources{source};
  FollowResult result = jobs::run_job(
      {jobs::Purpose::restoring, sources, restore.source, restore.target, &restore.edits}, context,
      [&](jobs::Job& job) {
        jobs::check_edits(restore.edits);
        const net::ServerUrl target = net::parse_server_url(url);
        net::warn_if_unverified(net::parse_server_url(source), job.options().connections.front(),
                                job.diagnostics());
        net::warn_if_unverified(target, restore.connection, job.diagnostics());
        return jobs::FollowJob{target, shared, job}.run();
      });
  if (!restore.verify) return result;
  try {
    result.copy.verification = jobs::verify_at_end(source, url, restore, context);
  } catch (const Error& error) {
    throw FollowFailed{Error{error.kind(), "the target has caught up, but verifying it failed: " +
                                               error.message()},
                       result};
  } catch (const Cancelled&) {
    throw FollowCancelled{result};
  }
  return result;
}

}  // namespace rdbkit
