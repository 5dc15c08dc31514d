#include "ctl/apdesign/sound.h"

#include "conf/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* A WAV's sizes have 32 bits; this leaves room for its header. */
static const uint64_t MAX_WAV_BYTES = UINT32_MAX - (1U << 16);

/* libsndfile reads what there is of a WAV or AIFF file that is cut short, and tells only its log. A size near
 * the top of its range is a streaming writer's "unknown", and some writers count the header in. */
static bool lacks_data(SNDFILE *file)
{
    char log[4096] = "";
    sf_command(file, SFC_GET_LOG_INFO, log, sizeof log);
    const char *chunk = strstr(log, "\ndata : ");
    chunk = chunk ? chunk : strstr(log, " SSND : ");
    if (!chunk)
        return false;
    char *rest;
    long long promised = strtoll(strchr(chunk, ':') + 1, &rest, 10);
    const char *actual = rest;
    return text_take(&actual, " (should be ") && promised < 0x7f000000 &&
           promised - strtoll(actual, NULL, 10) > 128;
}

bool sound_open(struct sound_reader *r, const char *path, struct error *err)
{
    *r = (struct sound_reader){ .path = path };
    struct stat file;
    if (strcmp(path, "-") != 0 && stat(path, &file) != 0)
        return error_set(err, "%s: %s", path, strerror(errno));
    SF_INFO info = { 0 };
    r->file = sf_open(path, SFM_READ, &info);
    if (!r->file)
        return error_set(err, "%s: cannot read it as a sound file: %s", path, sf_strerror(NULL));
    r->channels = (size_t)info.channels;
    r->rate_hz = info.samplerate;
    /* A header that came down a pipe was written before its length was known. */
    r->frames = info.seekable && info.frames > 0 && info.frames < SF_COUNT_MAX ? (uint64_t)info.frames : 0;
    if (info.seekable && lacks_data(r->file)) {
        sound_close(r);
        return error_set(err, "%s: the file is cut short: it ends at %.3f s, before its header says", path,
                         (double)r->frames / r->rate_hz);
    }
    if (info.samplerate >= MIN_RATE_HZ && info.samplerate <= MAX_RATE_HZ)
        return true;
    sound_close(r);
    return error_set(err, "%s: the sample rate is %d Hz; use %d to %d", path, info.samplerate, MIN_RATE_HZ,
                     MAX_RATE_HZ);
}

/* The length of an MP3 is only an estimate, so a short read proves damage in other formats alone. */
static bool is_cut_short(const struct sound_reader *r)
{
    SF_INFO info;
    sf_command(r->file, SFC_GET_CURRENT_SF_INFO, &info, sizeof info);
    return r->position < r->frames && (info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_FLAC;
}

bool sound_read(struct sound_reader *r, float *samples, size_t frames, size_t *got, struct error *err)
{
    sf_count_t n = sf_readf_float(r->file, samples, (sf_count_t)frames);
    *got = n > 0 ? (size_t)n : 0;
    r->position += *got;
    bool failed = sf_error(r->file) != SF_ERR_NO_ERROR;
    if (!failed && (*got == frames || !is_cut_short(r)))
        return true;
    return error_set(err, "%s: damaged or cut short at %.3f s%s%s", r->path, (double)r->position / r->rate_hz,
                     failed ? ": " : "", failed ? sf_strerror(r->file) : "");
}

bool sound_seek(struct sound_reader *r, uint64_t frame, struct error *err)
{
    if (sf_seek(r->file, (sf_count_t)frame, SEEK_SET) < 0)
        return error_set(err, "%s: cannot seek: %s", r->path, sf_strerror(r->file));
    r->position = frame;
    return true;
}

void sound_close(struct sound_reader *r)
{
    if (r->file)
        sf_close(r->file);
    r->file = NULL;
}

bool sound_create(struct sound_writer *w, const char *path, size_t channels, double rate_hz, uint64_t frames,
                  struct error *err)
{
    w->file = NULL;
    if (!file_begin(&w->draft, path, err))
        return false;
    bool fits = frames > 0 && frames <= MAX_WAV_BYTES / sizeof(float) / channels;
    SF_INFO info = { .samplerate = (int)rate_hz,
                     .channels = (int)channels,
                     .format = (fits ? SF_FORMAT_WAV : SF_FORMAT_RF64) | SF_FORMAT_FLOAT };
    w->file = sf_open_fd(fileno(w->draft.stream), SFM_WRITE, &info, SF_FALSE);
    if (!w->file) {
        sound_abandon(w);
        return error_set(err, "cannot write %s: %s", path, sf_strerror(NULL));
    }
    if (fits) /* That chunk holds the time of day, and equal renders should be equal files. */
        sf_command(w->file, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    else
        sf_command(w->file, SFC_RF64_AUTO_DOWNGRADE, NULL, SF_TRUE);
    return true;
}

bool sound_write(struct sound_writer *w, const float *samples, size_t frames, struct error *err)
{
    return sf_writef_float(w->file, samples, (sf_count_t)frames) == (sf_count_t)frames ||
           error_set(err, "cannot write %s: %s", w->draft.path, sf_strerror(w->file));
}

bool sound_finish(struct sound_writer *w, struct error *err)
{
    int status = sf_close(w->file);
    w->file = NULL;
    if (status == SF_ERR_NO_ERROR)
        return file_commit(&w->draft, FILE_REPLACE, err);
    sound_abandon(w);
    return error_set(err, "cannot write %s: %s", w->draft.path, sf_error_number(status));
}

void sound_abandon(struct sound_writer *w)
{
    if (w->file)
        sf_close(w->file);
    w->file = NULL;
    file_abandon(&w->draft);
}
