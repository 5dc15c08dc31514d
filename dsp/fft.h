/* dsp/fft.h: the FFT of real signals, by KissFFT, in single precision. One thread has a plan at a time. */
#pragma once

#include "dsp/base.h"

struct fft;

size_t fft_size_for(size_t samples); /* The least quick, even size that holds them. */
struct fft *fft_new(size_t size);    /* size is even. NULL if out of memory. */
void fft_free(struct fft *f);        /* Accepts NULL. */

/* `size` samples to size / 2 + 1 bins, and back. The inverse is scaled, so that it undoes the forward one. */
void fft_forward(struct fft *f, const float *samples, float _Complex *bins);
void fft_inverse(struct fft *f, const float _Complex *bins, float *samples);
