#include "daemon/align/parts.h"

#include "daemon/capture.h"

size_t capture_read_planar(struct capture *capture, float *const *out, size_t n_taps, size_t frames)
{
    float block[16 * MAX_TAPS];
    size_t done = 0, most = COUNT(block) / n_taps, got = 1;
    for (; done < frames && got > 0; done += got) {
        got = capture_read(capture, block, frames - done < most ? frames - done : most);
        for (size_t tap = 0; tap < n_taps; tap++)
            for (size_t i = 0; i < got; i++)
                out[tap][done + i] = block[i * n_taps + tap];
    }
    return done;
}
