// Hides the macros of <complex.h>, Qt, Windows and X11 that collide with names here or in our
// dependencies. Each public header begins with this one, and ends with restore_macros.hpp.
// Both are read every time, and they nest.
#include "fmm/core/compiler_flags.hpp"  // here, since no public header can then miss it

#pragma push_macro("I")
#undef I
#pragma push_macro("complex")
#undef complex
#pragma push_macro("emit")
#undef emit
#pragma push_macro("signals")
#undef signals
#pragma push_macro("slots")
#undef slots
#pragma push_macro("near")
#undef near
#pragma push_macro("far")
#undef far
#pragma push_macro("small")
#undef small
#pragma push_macro("min")
#undef min
#pragma push_macro("max")
#undef max
#pragma push_macro("Complex")
#undef Complex
#pragma push_macro("Success")
#undef Success
