/* dsp/kernels/weave.h: transposes between a vector for each channel and vectors of frames. */
#pragma once

#include "dsp/kernels/lanes.h"

enum { FLOATS = 2 * LANES };
typedef float floats __attribute__((vector_size(4 * FLOATS)));

/* The shuffles of two vectors that alternate their low or their high elements, and that take the even or the
 * odd ones. Those for floats work on each half of a vector by itself, which is cheaper; a half becomes one of
 * doubles. */
#if LANES == 8
#define LOW_lanes 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_lanes 4, 12, 5, 13, 6, 14, 7, 15
#define EVEN_lanes 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_lanes 1, 3, 5, 7, 9, 11, 13, 15
#define LOW_floats 0, 16, 1, 17, 2, 18, 3, 19, 8, 24, 9, 25, 10, 26, 11, 27
#define HIGH_floats 4, 20, 5, 21, 6, 22, 7, 23, 12, 28, 13, 29, 14, 30, 15, 31
#define EVEN_floats 0, 2, 4, 6, 16, 18, 20, 22, 8, 10, 12, 14, 24, 26, 28, 30
#define ODD_floats 1, 3, 5, 7, 17, 19, 21, 23, 9, 11, 13, 15, 25, 27, 29, 31
#elif LANES == 4
#define LOW_lanes 0, 4, 1, 5
#define HIGH_lanes 2, 6, 3, 7
#define EVEN_lanes 0, 2, 4, 6
#define ODD_lanes 1, 3, 5, 7
#define LOW_floats 0, 8, 1, 9, 4, 12, 5, 13
#define HIGH_floats 2, 10, 3, 11, 6, 14, 7, 15
#define EVEN_floats 0, 2, 8, 10, 4, 6, 12, 14
#define ODD_floats 1, 3, 9, 11, 5, 7, 13, 15
#elif LANES == 2
#define LOW_lanes 0, 2
#define HIGH_lanes 1, 3
#define EVEN_lanes 0, 2
#define ODD_lanes 1, 3
#define LOW_floats 0, 4, 2, 6
#define HIGH_floats 1, 5, 3, 7
#define EVEN_floats 0, 4, 2, 6
#define ODD_floats 1, 5, 3, 7
#endif

#if LANES > 1
#define SHUFFLE(a, b, order) __builtin_shufflevector(a, b, order)
#else
#define SHUFFLE(a, b, order) ((void)(b), (a)) /* One channel needs no weaving. */
#endif

/* weave_TYPE() turns one vector from each of `width` channels into as many vectors of frames; unweave undoes
 * it. */
#define WEAVERS(type)                                                                                        \
    INLINE void weave_##type(type v[], const int width)                                                      \
    {                                                                                                        \
        UNROLL for (int round = 1; round < width; round *= 2)                                                \
        {                                                                                                    \
            type was[MAX_LANES];                                                                             \
            UNROLL for (int i = 0; i < width; i++) was[i] = v[i];                                            \
            UNROLL for (int i = 0; i < width / 2; i++)                                                       \
            {                                                                                                \
                v[2 * i] = SHUFFLE(was[i], was[i + width / 2], LOW_##type);                                  \
                v[2 * i + 1] = SHUFFLE(was[i], was[i + width / 2], HIGH_##type);                             \
            }                                                                                                \
        }                                                                                                    \
    }                                                                                                        \
    INLINE void unweave_##type(type v[], const int width)                                                    \
    {                                                                                                        \
        UNROLL for (int round = 1; round < width; round *= 2)                                                \
        {                                                                                                    \
            type was[MAX_LANES];                                                                             \
            UNROLL for (int i = 0; i < width; i++) was[i] = v[i];                                            \
            UNROLL for (int i = 0; i < width / 2; i++)                                                       \
            {                                                                                                \
                v[i] = SHUFFLE(was[2 * i], was[2 * i + 1], EVEN_##type);                                     \
                v[i + width / 2] = SHUFFLE(was[2 * i], was[2 * i + 1], ODD_##type);                          \
            }                                                                                                \
        }                                                                                                    \
    }

WEAVERS(lanes)
WEAVERS(floats)
