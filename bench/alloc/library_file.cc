#include "bench/alloc/library_file.h"

#include <fcntl.h>
#include <link.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "bench/support/error.h"

namespace grain::bench {
namespace {

using elf_header = ElfW(Ehdr);

// What a short file lacks is zero.
elf_header header_of(int file) {
  elf_header header{};
  return pread(file, &header, sizeof header, 0) < 0 ? elf_header{} : header;
}

elf_header own_header() {
  const int file = open("/proc/self/exe", O_RDONLY);
  const elf_header header = header_of(file);
  close(file);
  return header;
}

// Null if there is none.
const char* fault_of(int file) {
  struct stat facts {};
  if (file < 0 || fstat(file, &facts) != 0) return std::strerror(errno);
  if (S_ISDIR(facts.st_mode)) return "it is a directory";
  if (!S_ISREG(facts.st_mode)) return "it is not a regular file";
  const elf_header header = header_of(file);
  const elf_header own = own_header();
  const auto size = static_cast<uint64_t>(facts.st_size);
  if (std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0) {
    return "it is not an ELF shared library";
  }
  if (size < sizeof header) return "the file is cut short";
  if (header.e_ident[EI_CLASS] != own.e_ident[EI_CLASS] || header.e_machine != own.e_machine) {
    return "it was built for another architecture";
  }
  if (header.e_type != ET_DYN) return "it is an ELF file, but not a shared library";
  if (header.e_shoff + uint64_t{header.e_shnum} * header.e_shentsize > size) {
    return "the file is cut short";
  }
  return nullptr;
}

// LD_PRELOAD is split at spaces and colons, and a $ starts a variable.
bool is_plain(const std::string& text) { return text.find_first_of(" :$") == std::string::npos; }

// It stays open, and children inherit it.
std::string path_of(int descriptor) { return "/proc/self/fd/" + std::to_string(descriptor); }

}  // namespace

std::string preloadable(const std::string& path, const std::string& name) {
  const int file = open(path.c_str(), O_RDONLY | O_NONBLOCK);  // A pipe would block.
  if (const char* fault = fault_of(file)) {
    close(file);
    throw error(name + ": " + fault);
  }
  const size_t last_part = path.rfind('/') + 1;
  if (!is_plain(path.substr(last_part))) return path_of(file);
  close(file);
  // Without a slash, the loader would search the system's folders.
  if (is_plain(path)) return last_part == 0 ? "./" + path : path;
  // Through its folder, so that the library finds what it needs beside itself.
  const int folder = open(path.substr(0, last_part).c_str(), O_PATH);
  if (folder < 0) throw error(name + ": " + std::strerror(errno));
  return path_of(folder) + "/" + path.substr(last_part);
}

}  // namespace grain::bench
