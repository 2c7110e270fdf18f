#include "jobs/restore/monitor_attachment.hpp"

#include <mutex>
#include <optional>

namespace rdbkit {

std::optional<RestoreCounts> RestoreMonitor::counts() const {
  const std::lock_guard lock{mutex_};
  return read_counts_ ? std::optional{read_counts_()} : std::nullopt;
}

RestoreMonitor::Attachment::Attachment(RestoreMonitor* monitor, const jobs::Tally& tally)
    : monitor_(monitor) {
  if (monitor_ == nullptr) return;
  const std::lock_guard lock{monitor_->mutex_};
  monitor_->read_counts_ = [&tally] { return tally.counts(); };
}

RestoreMonitor::Attachment::~Attachment() {
  if (monitor_ == nullptr) return;
  const std::lock_guard lock{monitor_->mutex_};
  monitor_->read_counts_ = nullptr;
}

}  // namespace rdbkit
