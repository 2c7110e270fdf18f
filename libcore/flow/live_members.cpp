#include "libcore/flow/live_members.hpp"

namespace rdbkit {
namespace {

/// Precedes a member's name in the spool.
struct SpooledMember {
  std::uint64_t size;
  double score;
};

}  // namespace

void LiveMembers::load(ValueReader& collection, const Test& is_live) {
  is_live_ = &is_live;
  collection.read(*this);
}

void LiveMembers::begin_value(const ValueStart& start) {
  start_ = {.type = start.type};
  members_.clear();
}

void LiveMembers::member(std::string_view member, double score) {
  if (!(*is_live_)(member)) return;
  const SpooledMember head{member.size(), score};
  members_.write({reinterpret_cast<const char*>(&head), sizeof head});
  members_.write(member);
  ++start_.parts;
}

void LiveMembers::read(ValueSink& sink) {
  sink.begin_value(start_);
  const auto input = members_.reader();
  for (std::uint64_t i = 0; i < start_.parts; ++i) {
    const auto head = input->take_le<SpooledMember>();
    const std::string_view name = input->take(head.size);
    if (start_.type == ValueType::set) {
      sink.element(name);
    } else {
      sink.member(name, head.score);
    }
  }
  sink.end_value();
}

}  // namespace rdbkit
