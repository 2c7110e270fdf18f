// Bloom and cuckoo filters. Each is a chain of arrays, which grows by one when the last is full.

#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "libcore/modules/decoders.hpp"

namespace rdbkit::modules {
namespace {

constexpr unsigned bloom_version_with_bits = 1;
constexpr unsigned bloom_version_with_options = 2;
constexpr unsigned version_with_expansion = 4;

void decode_bloom_link(ItemReader& items, unsigned version, Contents& out, Figures& figures) {
  constexpr std::uint64_t link_bytes = 64;
  out.begin_record();
  out.field("capacity").number(items.number());
  const double error_rate = items.real();
  const std::uint64_t hashes = items.number();
  const double bits_per_item = items.real();
  out.field("error_rate").real(error_rate);
  out.field("hashes").number(hashes);
  std::uint64_t bits = 0;
  if (version >= bloom_version_with_bits) {
    bits = items.number();
    items.number();  // the exponent, if the bits are a power of two
  }
  const StringPrefix array = items.open_string();
  if (bits / 8 > array.length) {
    items.fail(fmt::format("{} bits do not fit in an array of {} bytes", bits, array.length));
  }
  out.field("bits").number(version >= bloom_version_with_bits ? bits : 8 * array.length);
  items.blob(array, out.field("bit_array_hex"));
  out.field("items").number(items.number());
  out.end_record();

  const bool is_sound = error_rate > 0 && error_rate < 1 && bits == 8 * array.length &&
                        static_cast<double>(hashes) == std::ceil(std::numbers::ln2 * bits_per_item);
  if (version >= version_with_expansion && !is_sound) {
    out.flaw(Flaw::refused, "a Bloom filter's error rate, hashes and bits do not agree");
  }
  figures.memory.structure(link_bytes);
  figures.memory.structure(array.length);
  figures.see_element(array.length);
}

}  // namespace

Figures decode_bloom_filter(ItemReader& items, unsigned version, Contents& out) {
  constexpr std::uint64_t chain_bytes = 32;
  constexpr std::uint64_t hashes_64_bits = 4;
  constexpr std::uint64_t never_grows = 8;
  constexpr std::uint64_t old_expansion = 2;
  Figures figures{.elements = items.number()};
  figures.memory.structure(chain_bytes);
  const std::uint64_t links = items.number();
  if (links == 0) items.fail("it has no bit array");
  const std::uint64_t options = version >= bloom_version_with_options ? items.number() : 0;

  out.begin_record();
  out.field("items").number(figures.elements);
  out.field("expansion").number(version >= version_with_expansion ? items.number() : old_expansion);
  out.field("scaling").literal((options & never_grows) == 0 ? "true" : "false");
  out.field("hash_bits").number((options & hashes_64_bits) != 0 ? 64 : 32);
  out.field("filters").begin_list(Order::meaningful);
  for (std::uint64_t left = links; left != 0; --left) {
    decode_bloom_link(items, version, out, figures);
  }
  out.end_list();
  out.end_record();
  return figures;
}

Figures decode_cuckoo_filter(ItemReader& items, unsigned version, Contents& out) {
  constexpr std::uint64_t chain_bytes = 40;
  constexpr std::uint64_t link_bytes = 16;
  const std::uint64_t links = items.number();
  const std::uint64_t first_buckets = items.number();
  if (links == 0 || first_buckets == 0) items.fail("it has no buckets");
  Figures figures{.elements = items.number()};
  figures.memory.structure(chain_bytes);
  // For what an older version lacks, the module takes its defaults.
  const auto number_or = [&](std::uint64_t old) {
    return version >= version_with_expansion ? items.number() : old;
  };

  out.begin_record();
  out.field("items").number(figures.elements);
  out.field("deleted_items").number(number_or(0));
  const std::uint64_t bucket_size = number_or(2);
  out.field("bucket_size").number(bucket_size);
  out.field("max_iterations").number(number_or(20));
  out.field("expansion").number(number_or(1));
  out.field("filters").begin_list(Order::meaningful);
  for (std::uint64_t left = links; left != 0; --left) {
    const std::uint64_t buckets = number_or(first_buckets);
    const StringPrefix array = items.open_array({buckets, bucket_size});
    out.begin_record();
    out.field("buckets").number(buckets);
    items.blob(array, out.field("fingerprints_hex"));
    out.end_record();
    figures.memory.structure(link_bytes);
    figures.memory.structure(array.length);
    figures.see_element(array.length);
  }
  out.end_list();
  out.end_record();
  return figures;
}

}  // namespace rdbkit::modules
