#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace OpenMMDirac {

/**
 * While it lives, this thread takes numbers that are too small to be normal for zero, or keeps them. They are
 * slow on many processors, but so is a change of mode.
 */
class Denormals {
public:
    enum Mode : unsigned { Kept = 0, Flushed = 0x8040 };

#ifdef __SSE2__
    explicit Denormals(Mode mode) {
        _mm_setcsr((saved & ~Flushed) | mode);
    }
    ~Denormals() {
        _mm_setcsr(saved);
    }

private:
    unsigned saved = _mm_getcsr();
#else
    explicit Denormals(Mode /*mode*/) {}
#endif
};

} // namespace OpenMMDirac
