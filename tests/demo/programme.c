#include "tests/demo/programme.h"

#include "ctl/apdesign/sound.h"
#include "dsp/random.h"

#include <stdlib.h>

bool programme_silent(struct programme *p, int rate_hz, size_t frames, struct error *err)
{
    *p = (struct programme){ rate_hz,
                             frames,
                             { calloc(frames, sizeof(float)), calloc(frames, sizeof(float)) } };
    return (p->sides[0] && p->sides[1]) || error_no_memory(err);
}

void programme_clear(struct programme *p)
{
    free(p->sides[0]);
    free(p->sides[1]);
    *p = (struct programme){ 0 };
}

static double pluck(double semitones_above_a, double age, double length)
{
    const double hz = 220 * exp2(semitones_above_a / 12);
    double x = 0;
    for (int partial = 1; partial <= 10; partial++)
        x += sin(2 * M_PI * hz * partial * age) * exp(-age * (2 + partial)) / partial;
    return x * fmin(1, 200 * fmin(age, length - age));
}

/* Kick, snare, hi-hat, bass and an arpeggio over four chords, at 120 beats a minute. */
bool programme_compose(struct programme *p, double seconds, struct error *err)
{
    static const int chords[4][4] = { { 0, 3, 7, 12 }, { -4, 0, 3, 8 }, { 3, 7, 10, 15 }, { -2, 2, 5, 10 } };
    uint64_t seed = 1;
    if (!programme_silent(p, DEFAULT_RATE_HZ, (size_t)(seconds * DEFAULT_RATE_HZ), err))
        return false;
    for (size_t i = 0; i < p->frames; i++) {
        const double t = (double)i / p->rate_hz, beat = fmod(t, 0.5), eighth = fmod(t, 0.25);
        const int *chord = chords[(int)(t / 2) % 4];
        const double kick = sin(2 * M_PI * (48 * beat + 3 * (1 - exp(-30 * beat)))) * exp(-14 * beat);
        const double noise = 0.5 * exp(-22 * fmod(t + 0.5, 1)) + 0.15 * exp(-70 * eighth);
        const double centre = 0.25 * kick + 0.12 * pluck(chord[0] - 24, beat, 0.5);
        const double melody = 0.1 * pluck(chord[(int)(t * 4) % 4], eighth, 0.25), pan = 0.4 * sin(t);
        for (int side = 0; side < 2; side++)
            p->sides[side][i] = (float)(centre + 0.3 * noise * random_between(&seed, -1, 1) +
                                        melody * (side ? 1 + pan : 1 - pan));
    }
    return true;
}

static bool read_frames(struct programme *p, struct sound_reader *r, struct error *err)
{
    float *frame = malloc(r->channels * sizeof *frame);
    size_t n = 0, got = 0;
    bool ok = frame || error_no_memory(err);
    for (; ok && n < p->frames && (ok = sound_read(r, frame, 1, &got, err)) && got; n++)
        for (size_t side = 0; side < 2; side++)
            p->sides[side][n] = isfinite(frame[side % r->channels]) ? frame[side % r->channels] : 0;
    free(frame);
    for (size_t i = n; n && i < p->frames; i++)
        for (size_t side = 0; side < 2; side++)
            p->sides[side][i] = p->sides[side][i - n];
    return ok && (n || error_set(err, "%s holds no audio", r->path));
}

bool programme_read(struct programme *p, const char *path, double seconds, struct error *err)
{
    struct sound_reader r = { 0 };
    const bool ok = sound_open(&r, path, err) &&
                    programme_silent(p, (int)r.rate_hz, (size_t)(seconds * r.rate_hz), err) &&
                    read_frames(p, &r, err);
    sound_close(&r);
    return ok;
}

bool programme_write(const struct programme *p, const char *path, struct error *err)
{
    struct sound_writer w;
    if (!sound_create(&w, path, 2, p->rate_hz, p->frames, err))
        return false;
    for (size_t i = 0; i < p->frames; i++) {
        if (!sound_write(&w, (float[]){ p->sides[0][i], p->sides[1][i] }, 1, err)) {
            sound_abandon(&w);
            return false;
        }
    }
    return sound_finish(&w, err);
}
