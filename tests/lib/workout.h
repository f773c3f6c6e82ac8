// Every structure under two threads, for programs that try grain in unusual surroundings. It needs
// no C++ runtime, and makes no system call of its own.
#pragma once

namespace grain::test {

// Makes the structures. The rest need it to have returned true.
bool begin_workout();

// Churns the keys of thread 0 or 1, and grows and shrinks the heap. Whether each answer was right.
bool work_out(unsigned thread);

// After both have: whether each structure holds what it should. It destroys them.
bool end_workout();

}  // namespace grain::test
