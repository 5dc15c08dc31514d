#include "dsp/fft.h"

#include <kiss_fftr.h>
#include <stdlib.h>

_Static_assert(sizeof(kiss_fft_cpx) == sizeof(float _Complex), "KissFFT must be its float build");

struct fft {
    size_t size;
    kiss_fftr_cfg forward, inverse;
};

size_t fft_size_for(size_t samples)
{
    return samples < 4 ? 4 : 2 * (size_t)kiss_fft_next_fast_size((int)((samples + 1) / 2));
}

struct fft *fft_new(size_t size)
{
    struct fft *f = malloc(sizeof *f);
    if (!f)
        return NULL;
    *f = (struct fft){ size, kiss_fftr_alloc((int)size, 0, NULL, NULL),
                       kiss_fftr_alloc((int)size, 1, NULL, NULL) };
    if (f->forward && f->inverse)
        return f;
    fft_free(f);
    return NULL;
}

void fft_free(struct fft *f)
{
    if (!f)
        return;
    kiss_fftr_free(f->forward);
    kiss_fftr_free(f->inverse);
    free(f);
}

void fft_forward(struct fft *f, const float *samples, float _Complex *bins)
{
    kiss_fftr(f->forward, samples, (kiss_fft_cpx *)bins);
}

void fft_inverse(struct fft *f, const float _Complex *bins, float *samples)
{
    kiss_fftri(f->inverse, (const kiss_fft_cpx *)bins, samples);
    float scale = 1 / (float)f->size;
    for (size_t i = 0; i < f->size; i++)
        samples[i] *= scale;
}
