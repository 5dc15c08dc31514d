/* Picks the kernels at run time. */
#include "dsp/engine/step.h"

#include <stdlib.h>
#include <strings.h>

extern const struct kernels kernels_scalar, kernels_avx2, kernels_avx512, kernels_neon;

const struct kernels *kernels_choose(struct error *err)
{
    const struct kernels *best_first[3];
    size_t n = 0;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
        best_first[n++] = &kernels_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        best_first[n++] = &kernels_avx2;
#elif defined(__aarch64__)
    best_first[n++] = &kernels_neon;
#endif
    best_first[n++] = &kernels_scalar;

    const char *wish = getenv("ALLPASS_SIMD");
    for (size_t i = 0; i < n; i++)
        if (!wish || !*wish || strcasecmp(wish, best_first[i]->name) == 0)
            return best_first[i];
    error_write(err, "ALLPASS_SIMD is \"%.32s\", which this processor cannot run; its best is %s", wish,
                best_first[0]->name);
    return NULL;
}
