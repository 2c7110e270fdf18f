// Count-min, top-k and t-digest. Each takes all its memory when it is created.

#include <fmt/core.h>

#include <cmath>
#include <vector>

#include "libcore/modules/decoders.hpp"

namespace rdbkit::modules {
namespace {

/// Gives an array of 32-bit counters to `out`, as a list of rows.
void decode_counters(ItemReader& items, const StringPrefix& array, std::uint64_t width,
                     Contents& out) {
  std::uint64_t bytes_seen = 0;
  std::uint64_t column = 0;
  std::uint64_t counter = 0;
  out.begin_list(Order::meaningful);
  // A piece may end inside a counter.
  items.pieces(array, [&](std::string_view piece) {
    for (const char& byte : piece) {
      counter = counter >> 8 | std::uint64_t{byte_at(&byte)} << 24;
      if (++bytes_seen % sizeof(std::uint32_t) != 0) continue;
      if (column == 0) out.begin_list(Order::meaningful);
      out.number(counter);
      if (++column != width) continue;
      out.end_list();
      column = 0;
    }
  });
  out.end_list();
}

/// A top-k's heap is saved as it lies in memory, so each entry also has a pointer and padding.
struct HeapEntry {
  static constexpr std::size_t stored_bytes = 24;

  std::uint32_t fingerprint = 0;
  /// 0 in an entry that is not in use.
  std::uint32_t count = 0;
};

std::vector<HeapEntry> read_heap(ItemReader& items, std::uint64_t k) {
  constexpr std::size_t count_offset = 16;
  const std::string_view bytes = items.body(items.open_array({k, HeapEntry::stored_bytes}));
  std::vector<HeapEntry> heap;
  for (std::size_t at = 0; at < bytes.size(); at += HeapEntry::stored_bytes) {
    heap.push_back(
        {load_le<std::uint32_t>(&bytes[at]), load_le<std::uint32_t>(&bytes[at + count_offset])});
  }
  return heap;
}

void decode_reals(ItemReader& items, std::uint64_t count, Contents& out) {
  out.begin_list(Order::meaningful);
  for (; count != 0; --count) out.real(items.real());
  out.end_list();
}

}  // namespace

Figures decode_count_min_sketch(ItemReader& items, unsigned /*version*/, Contents& out) {
  constexpr std::uint64_t sketch_bytes = 32;
  const std::uint64_t width = items.number();
  const std::uint64_t depth = items.number();
  if (width == 0 || depth == 0) items.fail("its width or its depth is 0");
  Figures figures{.elements = items.number()};
  const StringPrefix array = items.open_array({width, depth, sizeof(std::uint32_t)});

  out.begin_record();
  out.field("width").number(width);
  out.field("depth").number(depth);
  out.field("count").number(figures.elements);
  decode_counters(items, array, width, out.field("counters"));
  out.end_record();

  figures.memory.structure(sketch_bytes);
  figures.memory.structure(array.length);
  figures.see_element(array.length);
  return figures;
}

Figures decode_top_k(ItemReader& items, unsigned /*version*/, Contents& out) {
  constexpr std::uint64_t sketch_bytes = 2088;
  constexpr std::uint64_t bucket_bytes = 8;
  constexpr double name_freeing_ns = 10;
  const std::uint64_t k = items.number();
  const std::uint64_t width = items.number();
  const std::uint64_t depth = items.number();
  if (k == 0 || width == 0 || depth == 0) items.fail("its k, its width or its depth is 0");

  out.begin_record();
  out.field("k").number(k);
  out.field("width").number(width);
  out.field("depth").number(depth);
  out.field("decay").real(items.real());
  const StringPrefix buckets = items.open_array({width, depth, bucket_bytes});
  items.blob(buckets, out.field("buckets_hex"));

  Figures figures;
  out.field("items").begin_list(Order::arbitrary);
  for (const HeapEntry& entry : read_heap(items, k)) {
    std::string_view name = items.string();
    if (!name.ends_with('\0')) items.fail("a name lacks its terminator");
    if (entry.count == 0) continue;
    figures.memory.unreported(name.size());
    name.remove_suffix(1);
    ++figures.elements;
    figures.see_element(name.size());
    out.begin_record();
    out.field("name").bytes(name);
    out.field("count").number(entry.count);
    out.field("fingerprint").number(entry.fingerprint);
    out.end_record();
  }
  out.end_list();
  out.end_record();

  figures.memory.structure(sketch_bytes);
  figures.memory.structure(buckets.length);
  figures.memory.structure(k * HeapEntry::stored_bytes);
  figures.freeing_ns = name_freeing_ns * static_cast<double>(figures.elements);
  return figures;
}

Figures decode_t_digest(ItemReader& items, unsigned /*version*/, Contents& out) {
  constexpr std::uint64_t digest_bytes = 80;
  constexpr std::uint64_t most_centroids = INT32_MAX;
  constexpr double most_observations = 0x1p63;
  const double compression = items.real();
  const double min = items.real();
  const double max = items.real();
  const std::uint64_t capacity = items.number();
  const std::uint64_t centroids = items.number();
  items.number();  // the buffered values, which saving merges unless there is only one
  items.number();  // the merges so far
  const double merged_weight = items.real();
  const double observations = merged_weight + items.real();
  if (capacity > most_centroids || centroids > capacity) {
    items.fail(fmt::format("it claims {} centroids and room for {}", centroids, capacity));
  }
  if (!(observations >= 0 && observations <= most_observations)) {
    items.fail("its weight is no count of observations");
  }
  // The module allocates by the compression, and then trusts the capacity.
  if (static_cast<double>(capacity) != 6 * std::floor(compression) + 10) {
    out.flaw(Flaw::misread, "a t-digest's capacity does not match its compression");
  }

  Figures figures{.elements = static_cast<std::uint64_t>(observations)};
  out.begin_record();
  out.field("compression").real(compression);
  out.field("observations").number(figures.elements);
  figures.elements == 0 ? out.field("min").null() : out.field("min").real(min);
  figures.elements == 0 ? out.field("max").null() : out.field("max").real(max);
  decode_reals(items, centroids, out.field("means"));
  decode_reals(items, centroids, out.field("weights"));
  out.end_record();

  figures.memory.structure(digest_bytes);
  figures.memory.structure(capacity * sizeof(double), 2);
  return figures;
}

}  // namespace rdbkit::modules
