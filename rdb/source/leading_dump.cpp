#include "rdb/source/leading_dump.hpp"

#include <utility>

#include "rdb/format/reader.hpp"
#include "rdb/salvage/salvager.hpp"

namespace rdbkit::rdb {

LeadingDump::LeadingDump(InputFile& file, SalvageMode salvage) : rest_(&file.reader()) {
  if (salvage == SalvageMode::off) {
    keys_ = std::make_unique<Reader>(file.reader(), file.facts());
    return;
  }
  auto salvager =
      std::make_unique<Salvager>(file.reader(), file.facts(), salvage, file.compression_report());
  salvaged_rest_ = salvager->rest();
  rest_ = salvaged_rest_.get();
  damaged_rest_ = salvager->unusable_rest();
  if (salvager->info().checksum == ChecksumState::verified) confirmed_bytes_ = rest_->offset();
  keys_ = std::move(salvager);
}

}  // namespace rdbkit::rdb
