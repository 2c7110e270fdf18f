#pragma once

#include <memory>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/io/byte_reader.hpp"

namespace rdbkit::rdb {

enum class AtDamage { carry_on, stop };

/// Reader's counterpart for a dump that may be damaged: it sends only the records that it has
/// reason to trust, and lists the rest in info().lost.
///
/// After drain_into(), `input` stands past the dump's checksum if the dump's end was found, and
/// otherwise at the end of the input, whose rest is then listed as lost.
class Salvager final : public KeySource {
 public:
  Salvager(ByteReader& input, FileFacts file, AtDamage at_damage, Diagnostics diagnostics = {});
  ~Salvager() override;

  const SourceInfo& info() const override { return info_; }
  void drain_into(KeySink& sink) override;

 private:
  class Search;

  SourceInfo info_;
  std::unique_ptr<Search> search_;
};

}  // namespace rdbkit::rdb
