#include "ctl/apdesign/align/input.h"

#include "conf/measurement.h"
#include "ctl/apdesign/options.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { BLOCK_SAMPLES = 16384 };

enum look { LOOKS_LIKE_TEXT, LOOKS_LIKE_SOUND, LOOKS_UNKNOWN };

/* A byte-order mark passes for the start of an MP3, and a pipe can be read only once. */
static enum look look_at(const char *path)
{
    static const char *const sounds[] = { "RIFF", "RF64", "fLaC", "OggS", "FORM", "caff" };
    struct stat status;
    char start[4] = "";
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rb") : NULL;
    size_t n = file ? fread(start, 1, sizeof start, file) : 0;
    if (file)
        fclose(file);
    if (n < sizeof start || memcmp(start, "\xff\xfe", 2) == 0)
        return LOOKS_LIKE_TEXT;
    for (size_t i = 0; i < COUNT(sounds); i++)
        if (memcmp(start, sounds[i], sizeof start) == 0)
            return LOOKS_LIKE_SOUND;
    return LOOKS_UNKNOWN;
}

static bool open_text(struct input *in, struct error *err)
{
    struct measurement_notes notes;
    if (!measurement_load(&in->measurement, in->path, &notes, err))
        return false;
    if (notes.no_timing_reference)
        cli_warn(
            "%s was measured with no timing reference, so its delay is arbitrary; measure both against a "
            "loopback or an acoustic reference",
            in->path);
    if (notes.more_traces)
        cli_warn("%s holds several traces; using the first", in->path);
    return true;
}

/* For a file whose header does not say how long it is. */
static bool count_frames(struct sound_reader *r, struct error *err)
{
    float block[BLOCK_SAMPLES];
    size_t got = 1;
    while (got > 0)
        if (!sound_read(r, block, BLOCK_SAMPLES / r->channels, &got, err))
            return false;
    r->frames = r->position;
    return true;
}

bool input_open(struct input *in, const char *path, struct error *err)
{
    in->path = path;
    snprintf(in->name, sizeof in->name, "%s", path);
    enum look look = look_at(path);
    if (look != LOOKS_LIKE_TEXT && sound_open(&in->sound, path, err))
        return in->sound.frames > 0 || count_frames(&in->sound, err);
    in->sound = (struct sound_reader){ 0 };
    return look != LOOKS_LIKE_SOUND && open_text(in, err);
}

void input_close(struct input *in)
{
    sound_close(&in->sound);
    measurement_clear(&in->measurement);
}

void input_pick_channel(struct input *in, size_t channel)
{
    in->channel = channel;
    snprintf(in->name, sizeof in->name, "channel %zu of %s", channel + 1, in->path);
}

static void show_progress(struct input *in, bool is_new_pass)
{
    if (!in->progress)
        return;
    if (is_new_pass || in->pass == 0)
        snprintf(in->title, sizeof in->title, "align, pass %d", ++in->pass);
    in->progress->title = in->title;
    progress_update(in->progress, (double)in->sound.position / (double)in->sound.frames);
}

static bool read_channel(void *context, int64_t start, size_t n, float *out, struct error *err)
{
    struct input *in = context;
    struct sound_reader *r = &in->sound;
    show_progress(in, r->position > (uint64_t)start);
    if (r->position != (uint64_t)start && !sound_seek(r, (uint64_t)start, err))
        return false;
    float block[BLOCK_SAMPLES];
    for (size_t done = 0, got = 0; done < n; done += got) {
        size_t most = BLOCK_SAMPLES / r->channels;
        if (!sound_read(r, block, n - done < most ? n - done : most, &got, err))
            return false;
        if (got == 0) { /* The length of a compressed file can be a guess. */
            memset(out + done, 0, (n - done) * sizeof *out);
            break;
        }
        for (size_t i = 0; i < got; i++) {
            float x = block[i * r->channels + in->channel];
            out[done + i] = isfinite(x) ? x : 0;
        }
    }
    return true;
}

struct feed input_feed(struct input *in)
{
    return (struct feed){ in->name, (int64_t)in->sound.frames, .read = read_channel, .context = in };
}

/* The caller frees the result. */
static float *read_all(struct input *in, struct error *err)
{
    float *samples = calloc(in->sound.frames + 1, sizeof *samples);
    if ((samples || error_no_memory(err)) && read_channel(in, 0, in->sound.frames, samples, err))
        return samples;
    free(samples);
    return NULL;
}

bool input_kind(struct input *in, enum sound_kind *kind, struct error *err)
{
    *kind = input_is_sound(in) ? SOUND_PROGRAMME : SOUND_IMPULSE;
    if (!input_is_sound(in) || in->sound.frames > IMPULSE_MAX_FRAMES)
        return true;
    float *samples = read_all(in, err);
    if (!samples)
        return false;
    *kind = sound_kind_of(samples, in->sound.frames, in->sound.rate_hz);
    free(samples);
    return true;
}

bool input_measure(struct input *in, struct error *err)
{
    if (!input_is_sound(in))
        return true;
    if (in->sound.frames > IMPULSE_MAX_FRAMES)
        return error_set(err, "%s is too long for an impulse response: the limit is %d samples", in->name,
                         IMPULSE_MAX_FRAMES);
    float *samples = read_all(in, err);
    in->measurement.name = in->name;
    bool ok = samples &&
              measurement_from_impulse(&in->measurement, samples, in->sound.frames, in->sound.rate_hz, err);
    free(samples);
    return ok;
}
