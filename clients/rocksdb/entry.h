// What RocksDB stores in a memtable. It declares this format frozen.
//
//     entry:         | size of the internal key, as a varint | internal key | value ... |
//     internal key:  | user key | type: 1 byte | sequence number: 7 bytes, little-endian |
#pragma once

#include <grain/trees/bytes_view.h>
#include <rocksdb/slice.h>

#include <cstddef>
#include <cstdint>

namespace grain_rocksdb {

struct internal_key {
  static constexpr size_t trailer = 8;

  [[nodiscard]] internal_key key() const { return *this; }
  [[nodiscard]] grain::bytes_view user_key() const {
    return {bytes.data(), bytes.size() - trailer};
  }

  [[nodiscard]] uint64_t sequence() const {
    uint64_t number = 0;
    for (size_t i = 1; i < trailer; ++i) {
      number = number << 8 | static_cast<unsigned char>(bytes.data()[bytes.size() - i]);
    }
    return number;
  }

  rocksdb::Slice bytes;
};

// It lies in the memtable's arena, and its key never changes.
struct entry {
  [[nodiscard]] internal_key key() const {
    const char* at = start;
    size_t size = 0;
    for (unsigned shift = 0;; shift += 7) {
      const auto byte = static_cast<unsigned char>(*at++);
      size |= size_t{byte & 0x7fU} << shift;
      if (byte < 0x80) return {{at, size}};
    }
  }

  const char* start;
};

}  // namespace grain_rocksdb
