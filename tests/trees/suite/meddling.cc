#include "tests/trees/suite/meddling.h"

#include <utility>

namespace grain::test {
namespace {

constinit thread_local any_argument* innermost = nullptr;
constinit thread_local int callbacks = 0;
constinit thread_local const death_observer* observer = nullptr;

}  // namespace

any_argument::any_argument(bool may_spoil)
    : outer_(std::exchange(innermost, this)), may_spoil_(may_spoil) {}

any_argument::~any_argument() { innermost = outer_; }

int any_argument::spoil_all() {
  const in_callback quiet;
  int count = 0;
  for (any_argument* each = innermost; each != nullptr; each = each->outer_) {
    if (!std::exchange(each->may_spoil_, false)) continue;
    each->spoil();
    ++count;
  }
  return count;
}

void any_argument::seal() { may_spoil_ = false; }

in_callback::in_callback() { ++callbacks; }
in_callback::~in_callback() { --callbacks; }

death_observer::death_observer(std::function<void(const death&)> fn) : tell(std::move(fn)) {
  observer = this;
}
death_observer::~death_observer() { observer = nullptr; }

struct mortal::will {
  will(int64_t own, bool key) : label(own), is_key(key) {}
  ~will() {
    if (callbacks != 0) return;
    const int spoiled = any_argument::spoil_all();
    if (observer != nullptr) observer->tell({label, is_key, spoiled});
  }

  int64_t label;
  bool is_key;
};

mortal::mortal(const mortal& plain, int64_t label, bool is_key)
    : tracked(plain), will_(std::make_shared<will>(label, is_key)) {}

mortal::mortal(const mortal& other) = default;
mortal::~mortal() = default;

}  // namespace grain::test
