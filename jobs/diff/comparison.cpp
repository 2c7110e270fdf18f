#include "jobs/diff/comparison.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <functional>
#include <random>
#include <tuple>

#include "libcore/base/hash.hpp"
#include "libcore/keyspace/function_libraries.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {
namespace {

bool deadlines_agree(std::optional<UnixMs> one, std::optional<UnixMs> other,
                     std::uint64_t tolerance) {
  if (!one || !other) return one == other;
  const auto [early, late] = std::minmax(*one, *other);
  return static_cast<std::uint64_t>(late) - static_cast<std::uint64_t>(early) <= tolerance;
}

}  // namespace

std::int64_t DifferingKey::growth() const {
  return static_cast<std::int64_t>((after != nullptr ? after->size_in_bytes : 0) -
                                   (before != nullptr ? before->size_in_bytes : 0));
}

std::vector<Aspect> aspects_that_differ(const KeyState& before, const KeyState& after,
                                        const DiffOptions& options) {
  std::vector<Aspect> aspects;
  const auto add_if = [&aspects](bool differs, Aspect aspect) {
    if (differs) aspects.push_back(aspect);
  };
  const ValueDigest& old = before.digest;
  const ValueDigest& now = after.digest;
  const bool is_other_module =
      after.type == ValueType::module && before.module.name() != after.module.name();
  if (before.type != after.type || is_other_module) {
    aspects.push_back(Aspect::type);
  } else if (before.is_carried || after.is_carried) {
    return {Aspect::unknown};  // Even the deadline may be in doubt.
  } else {
    const bool details_differ = old.attachments != now.attachments;
    add_if(old.content != now.content || (details_differ && after.type == ValueType::module),
           Aspect::value);
    add_if(details_differ && after.type == ValueType::stream, Aspect::groups);
    add_if(details_differ && after.type == ValueType::array, Aspect::cursor);
    add_if(details_differ && after.type == ValueType::hash && !options.ignores_deadlines,
           Aspect::field_deadlines);
    add_if(!old.counters_match(now), Aspect::counters);
  }
  add_if(!options.ignores_deadlines &&
             !deadlines_agree(before.deadline, after.deadline,
                              static_cast<std::uint64_t>(options.deadline_tolerance_ms)),
         Aspect::deadline);
  return aspects;
}

Comparison::Comparison(Profile target, const DiffOptions& options)
    : estimator_(std::move(target)), options_(&options), hash_seed_(std::random_device{}()) {}

std::optional<KeyState> Comparison::state_of(const KeyHeader& header, ValueReader& value) {
  ValueDigest digest = digester_.digest(value, shape_);
  const KeyEstimate loaded = estimator_.estimate(header, shape_);
  if (loaded.allocated_bytes == 0) return std::nullopt;
  if (!header.metadata.empty()) digest.content = hash_bytes(header.metadata, digest.content);
  return KeyState{digest,        loaded.size_in_bytes, header.deadline,
                  header.module, header.type,          header.carried != nullptr};
}

void Comparison::key(const KeyHeader& header, ValueReader& value) {
  HashTable<Seen>& names = databases_.try_emplace(header.db, hash_seed_).first->second;
  const std::uint64_t hash = names.hash(header.name);
  names.prefetch(hash);
  const std::optional<KeyState> found = state_of(header, value);
  if (!found) return;
  const KeyState& state = *found;

  Seen* seen = names.find(header.name, hash);
  if (seen == nullptr) {
    seen = allocator_.new_object<Seen>(Seen{state, keep(header.name), is_second_});
    names.insert(seen, hash);
    if (is_second_) differences_.push_back({header.db, seen->name, nullptr, &seen->state});
    return;
  }
  if (!is_second_ || seen->is_in_second) {
    throw Error{ErrorKind::damaged, "the key occurs twice in one database"}.in_key(
        std::string{header.name});
  }
  seen->is_in_second = true;
  if (aspects_that_differ(seen->state, state, *options_).empty()) {
    ++equal_keys_;
  } else {
    differences_.push_back(
        {header.db, seen->name, &seen->state, allocator_.new_object<KeyState>(state)});
  }
}

void Comparison::function_library(std::string_view code) {
  Library& library = libraries_[FunctionLibraries::name_in(code).value_or("")];
  (is_second_ ? library.after : library.before) = code;
}

void Comparison::finish() {
  for (const auto& [db, names] : databases_) {
    names.for_each([this, db = db](const Seen& seen) {
      if (!seen.is_in_second) differences_.push_back({db, seen.name, &seen.state, nullptr});
    });
  }
  std::ranges::sort(differences_, {}, [](const DifferingKey& d) { return std::tie(d.db, d.name); });
}

/// Gives one side of the differing keys their new states.
class Comparison::SecondReading final : public KeySink {
 public:
  SecondReading(Comparison& comparison, std::span<DifferingKey> keys,
                const KeyState* DifferingKey::*side)
      : comparison_(&comparison), keys_(keys), side_(side) {
    for (DifferingKey& key : keys) key.*side = nullptr;
  }

  void key(const KeyHeader& header, ValueReader& value) override {
    const std::optional<KeyState> state = comparison_->state_of(header, value);
    if (!state) return;
    const auto place = std::ranges::lower_bound(keys_, std::tuple{header.db, header.name}, {},
                                                [](const DifferingKey& d) {
                                                  return std::tuple{d.db, d.name};
                                                });
    (*place).*side_ = comparison_->allocator_.new_object<KeyState>(*state);
  }

 private:
  Comparison* comparison_;
  std::span<DifferingKey> keys_;
  const KeyState* DifferingKey::*side_;
};

void Comparison::read_again(const Reader& before, const Reader& after) {
  KeyNames names;
  for (const DifferingKey& key : differences_) names[key.db].emplace_back(key.name);
  std::vector<DifferingKey> keys = differences_;
  for (const auto& [read, side] :
       {std::pair{&before, &DifferingKey::before}, {&after, &DifferingKey::after}}) {
    if (!*read) continue;
    SecondReading reading{*this, keys, side};
    (*read)(names, reading);
  }
  std::erase_if(keys, [this](const DifferingKey& key) {
    if (key.before == nullptr || key.after == nullptr) return key.before == key.after;
    const bool is_equal = aspects_that_differ(*key.before, *key.after, *options_).empty();
    equal_keys_ += is_equal ? 1 : 0;
    return is_equal;
  });
  differences_ = std::move(keys);
}

std::vector<LibraryDifference> Comparison::libraries() const {
  std::vector<LibraryDifference> differences;
  for (const auto& [name, library] : libraries_) {
    if (library.before == library.after) continue;
    const Change change = library.after ? Change::changed : Change::removed;
    differences.push_back({library.before ? change : Change::added, name});
  }
  return differences;
}

std::string_view Comparison::keep(std::string_view key) {
  auto* copy = static_cast<char*>(arena_.allocate(key.size(), 1));
  return {copy, key.copy(copy, key.size())};
}

}  // namespace rdbkit::jobs
