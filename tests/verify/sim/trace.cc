#include "tests/verify/sim/trace.h"

#include <link.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cinttypes>
#include <cstdio>
#include <string_view>

namespace grain::verify::trace {

bool recording = false;

namespace {

struct event {
  std::string text;
  site where;
};
std::vector<event> events;
std::vector<event> blamed;

void append(const char* text, site where) {
  const int thread = the_run.thread;
  if (thread == main_thread) return;
  events.push_back({"T" + std::to_string(thread) + std::string(2 * thread + 1, ' ') + text, where});
}

uintptr_t load_address() {
  uintptr_t address = 0;
  dl_iterate_phdr(
      [](dl_phdr_info* program, size_t, void* out) {
        *static_cast<uintptr_t*>(out) = program->dlpi_addr;
        return 1;
      },
      &address);
  return address;
}

// "dir/file.h:12 (discriminator 1)" becomes "file.h:12". Frames of the atomics become nothing.
std::string_view short_name(std::string_view frame) {
  frame = frame.substr(0, std::min(frame.find(" ("), frame.find('\n')));
  frame.remove_prefix(frame.rfind('/') + 1);
  const bool dull = frame.starts_with("seam.h") || frame.starts_with("atomic.h") || frame[0] == '?';
  return dull ? "" : frame;
}

}  // namespace

void clear() {
  events.clear();
  blamed.clear();
}

void record(const atomic_access& access, uint64_t found, bool stale) {
  constexpr std::array actions{"load", "store", "exchange", "cas", "add"};
  constexpr std::array orders{"relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"};
  std::array<char, 128> text{};
  const int length = std::snprintf(text.data(), text.size(), "%s.%s %p: %" PRIx64 "%s",
                                   actions[size_t(access.what)], orders[access.order], access.word,
                                   found, stale ? " (stale)" : "");
  if (access.writes(found)) {
    std::snprintf(&text[length], text.size() - length, " -> %" PRIx64, access.result(found));
  }
  append(text.data(), access.where);
}

void record(const char* event, site where, const void* address) {
  std::array<char, 128> text{};
  std::snprintf(text.data(), text.size(), address != nullptr ? "%s %p" : "%s", event, address);
  append(text.data(), where);
}

void blame(const char* role, site where) {
  if (recording) blamed.push_back({role, where});
}

void print(size_t count) {
  std::vector<event> shown(events.end() - ptrdiff_t(std::min(count, events.size())), events.end());
  if (shown.size() < events.size()) {
    std::printf("  ... %zu earlier events\n", events.size() - shown.size());
  }
  shown.insert(shown.end(), blamed.begin(), blamed.end());
  std::vector<site> sites(shown.size());
  std::transform(shown.begin(), shown.end(), sites.begin(), [](const event& e) { return e.where; });
  const std::vector<std::string> places = describe(sites);
  for (size_t i = 0; i < shown.size(); ++i) {
    std::printf("  %-64s %s\n", shown[i].text.c_str(), places[i].c_str());
  }
}

std::vector<std::string> describe(const std::vector<site>& sites) {
  std::vector<site> distinct = sites;
  std::sort(distinct.begin(), distinct.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());

  std::string command = "addr2line -a -i -e /proc/" + std::to_string(getpid()) + "/exe </dev/null";
  std::array<char, 4096> line{};
  for (const site where : distinct) {
    const uintptr_t call = reinterpret_cast<uintptr_t>(where) - load_address() - 1;
    std::snprintf(line.data(), line.size(), " %" PRIxPTR, call);
    command += line.data();
  }

  // The answer is an address, then a line for each inlined frame, and so on.
  std::vector<std::string> names;
  if (FILE* answer = popen(command.c_str(), "r")) {
    for (int frames = 0; std::fgets(line.data(), line.size(), answer) != nullptr;) {
      if (std::string_view(line.data()).starts_with("0x")) {
        names.emplace_back();
        frames = 0;
      } else if (const auto name = short_name(line.data()); !name.empty() && ++frames <= 3) {
        names.back().append(frames == 1 ? "" : " < ").append(name);
      }
    }
    pclose(answer);
  }
  names.resize(distinct.size());

  std::vector<std::string> places;
  places.reserve(sites.size());
  for (const site where : sites) {
    places.push_back(
        names[std::lower_bound(distinct.begin(), distinct.end(), where) - distinct.begin()]);
  }
  return places;
}

}  // namespace grain::verify::trace
