#pragma once

#include <string>

#include "rdbkit/key_format.hpp"
#include "rdbkit/phrase.hpp"
#include "rdbkit/restore.hpp"

/// The results of a restore, worded for the user of cache-restore.
namespace rdbkit::tools {

/// How far an unfinished run got, and how to finish it.
std::string describe_interruption(const RestoreCounts& counts, const ConflictRule& rule);

/// What failed, how far the run got, and how to go on.
Phrase describe_failure(const RestoreFailed& failure, const ConflictRule& rule);

std::string describe_dry_run(const RestoreResult& result);

/// Whether the keys that only the target has count as differences, or are only reported.
enum class ExtraKeys : bool { tolerated, differ };

/// A line for each difference that is listed, or nothing if there is none.
std::string describe_differing_data(const Verification& verification, KeyFormat format,
                                    ExtraKeys extra);

/// One line with the totals.
std::string summarise_verification(const Verification& verification);

}  // namespace rdbkit::tools
