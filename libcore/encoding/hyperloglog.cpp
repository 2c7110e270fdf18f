#include "libcore/encoding/hyperloglog.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>

#include "libcore/base/bytes.hpp"

namespace rdbkit::hyperloglog {
namespace {

constexpr std::string_view magic = "HYLL";
constexpr std::size_t form_offset = 4;
constexpr std::size_t cache_offset = 8;
constexpr std::size_t sketch_header_size = 16;
constexpr char dense_form = 0;
constexpr char sparse_form = 1;
constexpr std::uint64_t stale_bit = 1ULL << 63;

constexpr unsigned index_bits = 14;
constexpr unsigned rank_bits = 64 - index_bits;
constexpr unsigned register_bits = 6;
constexpr unsigned register_mask = (1U << register_bits) - 1;
constexpr std::size_t dense_size = sketch_header_size + register_count * register_bits / 8;

constexpr std::uint8_t max_sparse_rank = 32;
constexpr std::size_t max_rank_run = 4;
constexpr std::size_t max_short_empty_run = 64;
/// How many steps servers take, from the run before a change, in search of runs to join.
constexpr int join_steps = 5;

std::uint64_t murmur64a(std::string_view bytes, std::uint64_t seed) {
  constexpr std::uint64_t multiplier = 0xC6A4A7935BD1E995;
  const auto fold = [](std::uint64_t word) { return word ^ (word >> 47); };
  std::uint64_t hash = seed ^ (bytes.size() * multiplier);
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    const std::uint64_t word = fold(load_le<std::uint64_t>(bytes.data()) * multiplier);
    hash = (hash ^ (word * multiplier)) * multiplier;
  }
  if (!bytes.empty()) {
    std::uint64_t tail = 0;
    std::memcpy(&tail, bytes.data(), bytes.size());
    hash = (hash ^ tail) * multiplier;
  }
  return fold(fold(hash) * multiplier);
}

/// The 16 bits that hold a dense register. They start a byte early unless it crosses into the
/// next byte, so that the last one stays inside the sketch.
struct RegisterWindow {
  explicit RegisterWindow(std::size_t index)
      : offset((sketch_header_size * 8 + (index + 1) * register_bits - 1) / 8 - 1),
        shift(static_cast<unsigned>(sketch_header_size * 8 + index * register_bits - offset * 8)) {}

  std::uint8_t read(const char* sketch) const {
    return (load_le<std::uint16_t>(sketch + offset) >> shift) & register_mask;
  }
  void write(char* sketch, unsigned rank) const {
    const unsigned others = load_le<std::uint16_t>(sketch + offset) & ~(register_mask << shift);
    store_le(sketch + offset, static_cast<std::uint16_t>(others | rank << shift));
  }

  std::size_t offset;
  unsigned shift;
};

struct Run {
  std::uint8_t rank = 0;
  std::size_t length = 0;
  std::size_t bytes = 1;
};

Run run_at(std::string_view sketch, std::size_t at) {
  const std::uint8_t lead = byte_at(&sketch[at]);
  if (lead >= 0x80) return {static_cast<std::uint8_t>(((lead >> 2) & 0x1F) + 1), (lead & 3U) + 1};
  if (lead < 0x40) return {0, lead + 1U};
  const unsigned low = at + 1 < sketch.size() ? byte_at(&sketch[at + 1]) : 0;
  return {0, ((lead & 0x3FU) << 8 | low) + 1, 2};
}

char rank_run(unsigned rank, std::size_t length) {
  return static_cast<char>(0x80 | (rank - 1) << 2 | (length - 1));
}

void append_run(std::string& out, std::uint8_t rank, std::size_t length) {
  if (length == 0) return;
  if (rank != 0) {
    out += rank_run(rank, length);
    return;
  }
  if (length > max_short_empty_run) out += static_cast<char>(0x40 | (length - 1) >> 8);
  out += static_cast<char>(length - 1);
}

void join_runs(std::string& sketch, std::size_t at) {
  for (int step = 0; step < join_steps && at + 1 < sketch.size(); ++step) {
    const Run run = run_at(sketch, at);
    const Run next = run.rank != 0 ? run_at(sketch, at + 1) : Run{};
    if (run.rank != 0 && next.rank == run.rank && run.length + next.length <= max_rank_run) {
      sketch.replace(at, 2, 1, rank_run(run.rank, run.length + next.length));
    } else {
      at += run.bytes;
    }
  }
}

/// Returns nothing if the sketch has to become dense first.
std::optional<Outcome> raise_sparse(std::string& sketch, Observation seen, std::size_t max_bytes) {
  if (seen.rank > max_sparse_rank) return std::nullopt;
  std::size_t previous = sketch_header_size;
  std::size_t at = sketch_header_size;
  std::size_t skipped = seen.index;
  Run run;
  while (true) {
    if (at >= sketch.size()) return Outcome::corrupt;
    run = run_at(sketch, at);
    if (skipped < run.length) break;
    skipped -= run.length;
    previous = at;
    at += run.bytes;
  }
  if (run.rank >= seen.rank) return Outcome::unchanged;

  std::string split;
  append_run(split, run.rank, skipped);
  append_run(split, seen.rank, 1);
  append_run(split, run.rank, run.length - skipped - 1);
  if (split.size() > run.bytes && sketch.size() + split.size() - run.bytes > max_bytes) {
    return std::nullopt;
  }
  sketch.replace(at, run.bytes, split);
  join_runs(sketch, previous);
  mark_estimate_stale(sketch.data());
  return Outcome::raised;
}

/// The series that corrects for empty registers, which make up `share` of all.
double sigma(double share) {
  if (share == 1) return std::numeric_limits<double>::infinity();
  double sum = share;
  for (double weight = 1, before = -1; sum != before; weight += weight) {
    before = sum;
    share *= share;
    sum += share * weight;
  }
  return sum;
}

/// The series that corrects for full registers; the others make up `share` of all.
double tau(double share) {
  if (share == 0 || share == 1) return 0;
  double sum = 1 - share;
  for (double weight = 0.5, before = -1; sum != before; weight *= 0.5) {
    before = sum;
    share = std::sqrt(share);
    sum -= (1 - share) * (1 - share) * weight;
  }
  return sum / 3;
}

}  // namespace

Observation observe(std::string_view element) {
  const std::uint64_t hash = murmur64a(element, 0xADC83B19);
  const int zeros = std::countr_zero(hash >> index_bits | 1ULL << rank_bits);
  return {hash % register_count, static_cast<std::uint8_t>(zeros + 1)};
}

std::string make_empty() {
  std::string sketch{magic};
  sketch.resize(sketch_header_size);
  sketch[form_offset] = sparse_form;
  append_run(sketch, 0, register_count);
  return sketch;
}

bool is_sketch(std::string_view bytes) {
  if (bytes.size() < sketch_header_size || !bytes.starts_with(magic)) return false;
  return is_dense(bytes) ? bytes.size() == dense_size : bytes[form_offset] == sparse_form;
}

bool is_dense(std::string_view sketch) { return sketch[form_offset] == dense_form; }

bool raise_dense(char* sketch, Observation observation) {
  const RegisterWindow window{observation.index};
  if (window.read(sketch) >= observation.rank) return false;
  window.write(sketch, observation.rank);
  return true;
}

Outcome raise(std::string& sketch, Observation observation, std::size_t sparse_max_bytes) {
  if (!is_dense(sketch)) {
    if (const auto outcome = raise_sparse(sketch, observation, sparse_max_bytes)) return *outcome;
    if (!make_dense(sketch)) return Outcome::corrupt;
  }
  return raise_dense(sketch.data(), observation) ? Outcome::raised : Outcome::unchanged;
}

bool make_dense(std::string& sketch) {
  if (is_dense(sketch)) return true;
  Registers registers{};
  if (!merge_into(registers, sketch)) return false;
  sketch.resize(sketch_header_size);
  sketch.resize(dense_size);
  sketch[form_offset] = dense_form;
  for (std::size_t index = 0; index < register_count; ++index) {
    RegisterWindow{index}.write(sketch.data(), registers[index]);
  }
  return true;
}

bool merge_into(Registers& maxima, std::string_view sketch) {
  std::size_t index = 0;
  if (is_dense(sketch)) {
    for (std::uint8_t& maximum : maxima) {
      maximum = std::max(maximum, RegisterWindow{index++}.read(sketch.data()));
    }
    return true;
  }
  for (std::size_t at = sketch_header_size; at < sketch.size();) {
    const Run run = run_at(sketch, at);
    if (run.length > register_count - index) return false;
    for (std::size_t i = 0; run.rank != 0 && i < run.length; ++i) {
      maxima[index + i] = std::max(maxima[index + i], run.rank);
    }
    index += run.length;
    at += run.bytes;
  }
  return index == register_count;
}

std::uint64_t estimate(const Registers& registers) {
  constexpr double alpha = 0.721347520444481703680;  // 1 / (2 ln 2)
  constexpr double total = register_count;
  std::array<unsigned, register_mask + 1> histogram{};
  for (const std::uint8_t rank : registers) ++histogram[rank];

  double denominator = total * tau((total - histogram[rank_bits + 1]) / total);
  for (unsigned rank = rank_bits; rank >= 1; --rank) {
    denominator = (denominator + histogram[rank]) * 0.5;
  }
  denominator += total * sigma(histogram[0] / total);
  const double rounded = std::round(alpha * total * total / denominator);
  return rounded < 0x1p63 ? static_cast<std::uint64_t>(rounded) : stale_bit;
}

std::optional<std::uint64_t> cached_estimate(std::string_view sketch) {
  const auto cached = load_le<std::uint64_t>(&sketch[cache_offset]);
  return (cached & stale_bit) == 0 ? std::optional{cached} : std::nullopt;
}

void cache_estimate(char* sketch, std::uint64_t estimate) {
  store_le(sketch + cache_offset, estimate);
}

void mark_estimate_stale(char* sketch) {
  cache_estimate(sketch, load_le<std::uint64_t>(sketch + cache_offset) | stale_bit);
}

}  // namespace rdbkit::hyperloglog
