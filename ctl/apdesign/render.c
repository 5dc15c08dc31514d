/* apdesign render: a sound file through the daemon's engine, a chunk at a time. */
#include "ctl/apdesign/commands.h"
#include "ctl/apdesign/events.h"
#include "ctl/apdesign/options.h"
#include "ctl/apdesign/progress.h"
#include "ctl/apdesign/sound.h"
#include "dsp/engine.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_BLOCK = 1024, MAX_BLOCK = 1 << 20, LEAST_CHUNK = 4096, SILENT = -1 };

struct request {
    const char *config, *in, *out, *events;
    double block;
    struct value tail;
};

struct job {
    struct config config;
    struct events events;
    struct engine *engine;
    struct sound_reader reader;
    struct sound_writer writer;
    int sources[MAX_CHANNELS]; /* The file's channel that each of the rig's takes, or SILENT. */
    size_t block, chunk;       /* In frames: of the engine's calls, and of reading and writing. */
    float *interleaved, *in, *out;
    uint64_t position, tail;
    float peak;
};

static bool route_inputs(struct job *job, struct error *err)
{
    const struct rig *rig = &job->config.rig;
    size_t inputs = 0, available = job->reader.channels;
    for (size_t i = 0; i < rig->n_channels; i++) {
        const struct channel *c = &rig->channels[i];
        job->sources[i] = c->keys[KEY_SUM].text ? SILENT : available == 1 ? 0 : (int)inputs;
        inputs += job->sources[i] != SILENT;
        if (c->keys[KEY_TRACK].text)
            cli_warn("%s/track works in the daemon only; `apdesign align` aligns files", c->name);
    }
    if (available > 1 && available < inputs)
        return error_set(err, "%s has %zu channels, and the rig takes %zu; give it %zu, or a mono file",
                         job->reader.path, available, inputs, inputs);
    if (available > inputs)
        cli_warn("%s has %zu channels; the rig takes only the first %zu", job->reader.path, available,
                 inputs);
    return true;
}

static bool allocate(struct job *job, struct error *err)
{
    size_t n = job->config.rig.n_channels, widest = n > job->reader.channels ? n : job->reader.channels;
    job->chunk = (LEAST_CHUNK + job->block - 1) / job->block * job->block;
    job->interleaved = calloc(job->chunk * widest, sizeof(float));
    job->in = calloc(job->chunk * n, sizeof(float));
    job->out = calloc(job->chunk * n, sizeof(float));
    return (job->interleaved && job->in && job->out) || error_no_memory(err);
}

static bool set_up(struct job *job, const struct request *request, struct error *err)
{
    const char *const inputs[] = { request->in, request->config, request->events };
    for (size_t i = 0; i < COUNT(inputs); i++)
        if (inputs[i] && file_is_same(inputs[i], request->out))
            return error_set(err, "%s is an input too; give the output another name", request->out);
    if (!sound_open(&job->reader, request->in, err))
        return false;
    double rate_hz = job->reader.rate_hz;
    job->block = (size_t)request->block;
    job->tail = (uint64_t)round(value_samples(&request->tail, rate_hz));
    if (!cli_load_config(&job->config, request->config, rate_hz, err) || !route_inputs(job, err) ||
        !allocate(job, err))
        return false;
    if (request->events && !events_load(&job->events, request->events, &job->config.rig, rate_hz, err))
        return false;
    job->engine = engine_new(rate_hz, err);
    return job->engine && engine_start(job->engine, &job->config.rig, err);
}

/* Fills a chunk from the file, then from the silence of the tail. *frames is 0 when both are used up. */
static bool read_chunk(struct job *job, size_t *frames, struct error *err)
{
    size_t got, width = job->reader.channels;
    if (!sound_read(&job->reader, job->interleaved, job->chunk, &got, err))
        return false;
    size_t silence = job->chunk - got < job->tail ? job->chunk - got : (size_t)job->tail;
    memset(job->interleaved + got * width, 0, silence * width * sizeof(float));
    job->tail -= silence;
    *frames = got + silence;
    for (size_t c = 0; c < job->config.rig.n_channels; c++)
        for (size_t i = 0; job->sources[c] != SILENT && i < *frames; i++)
            job->in[c * job->chunk + i] = job->interleaved[i * width + (size_t)job->sources[c]];
    return true;
}

/* A block is cut at an event, so that the change starts on its very sample. */
static bool process_chunk(struct job *job, size_t frames, struct error *err)
{
    struct rig *rig = &job->config.rig;
    const float *in[MAX_CHANNELS];
    float *out[MAX_CHANNELS];
    for (size_t done = 0; done < frames;) {
        if (events_next_frame(&job->events) == job->position &&
            !(events_apply_next(&job->events, rig, job->reader.rate_hz, err) &&
              engine_set(job->engine, rig, NULL, job->config.settings.glide_ms, err)))
            return false;
        uint64_t n = job->block - done % job->block,
                 to_event = events_next_frame(&job->events) - job->position;
        n = n < frames - done ? n : frames - done;
        n = n < to_event ? n : to_event;
        for (size_t c = 0; c < rig->n_channels; c++) {
            in[c] = job->in + c * job->chunk + done;
            out[c] = job->out + c * job->chunk + done;
        }
        engine_render(job->engine, in, out, rig->n_channels, (uint32_t)n);
        done += n;
        job->position += n;
    }
    return true;
}

static bool write_chunk(struct job *job, size_t frames, struct error *err)
{
    size_t n = job->config.rig.n_channels;
    float peak = job->peak;
    for (size_t c = 0; c < n; c++)
        for (size_t i = 0; i < frames; i++) {
            float x = job->interleaved[i * n + c] = job->out[c * job->chunk + i];
            peak = fabsf(x) > peak ? fabsf(x) : peak;
        }
    job->peak = peak;
    return sound_write(&job->writer, job->interleaved, frames, err);
}

static bool stream(struct job *job, const char *path, struct error *err)
{
    uint64_t total = job->reader.frames ? job->reader.frames + job->tail : 0;
    if (!sound_create(&job->writer, path, job->config.rig.n_channels, job->reader.rate_hz, total, err))
        return false;
    struct progress progress = progress_begin("Rendering");
    bool ok = true;
    for (size_t frames = job->chunk; ok && frames == job->chunk;) {
        ok =
            read_chunk(job, &frames, err) && process_chunk(job, frames, err) && write_chunk(job, frames, err);
        progress_update(&progress, total ? (double)job->position / (double)total : 0);
    }
    progress_end(&progress);
    if (ok)
        return sound_finish(&job->writer, err);
    sound_abandon(&job->writer);
    return false;
}

static void warn_afterwards(struct job *job)
{
    const struct events *events = &job->events;
    if (events->next < events->n)
        cli_warn("%s:%u: this event and %zu more come after the end of the sound", events->file,
                 events->list[events->next].line, events->n - events->next - 1);
    if (job->peak > 1)
        cli_warn("the output peaks at %+.2f dBFS; the float file holds that, but a converter would clip",
                 20 * log10((double)job->peak));
    for (size_t c = 0; c < job->config.rig.n_channels; c++)
        if (engine_read_meter(job->engine, c).repaired)
            cli_warn("%s: a NaN, an infinity or an absurd level was silenced",
                     job->config.rig.channels[c].name);
}

static bool render(const struct request *request, struct error *err)
{
    struct job job = { 0 };
    bool ok = set_up(&job, request, err) && stream(&job, request->out, err);
    if (ok)
        warn_afterwards(&job);
    engine_free(job.engine);
    events_clear(&job.events);
    config_clear(&job.config);
    sound_close(&job.reader);
    free(job.interleaved);
    free(job.in);
    free(job.out);
    return ok;
}

int render_main(int argc, char **argv)
{
    struct request request = { .block = DEFAULT_BLOCK };
    const struct cli_option options[] = {
        { "config", 'c', "FILE", "The rig or preset", .text = &request.config, .required = true },
        { "block", 0, "N", "Frames to a block (default 1024)", .number = &request.block, .min = 1,
          .max = MAX_BLOCK, .whole = true },
        { "tail", 0, "TIME", "Go on this long after IN ends, such as 2s", .number = &request.tail.number,
          .unit = UNIT_MS, .max = 24 * 3600e3, .in_samples = &request.tail.in_samples },
        { "events", 0, "FILE", "Timed changes, a line each: 1.5s left/eq/freq 2000",
          .text = &request.events },
    };
    struct cli cli = {
        .usage = "-c FILE IN OUT [--block N] [--tail TIME] [--events FILE]",
        .about =
            "Runs the sound file IN through the rig, into the 32-bit float WAV file OUT. Channels without\n"
            "`sum` take IN's channels in order, or all take a mono file. Every channel is written.",
        .options = options,
        .n_options = COUNT(options),
        .min_operands = 2,
        .max_operands = 2,
    };
    if (!cli_parse(&cli, argc, argv))
        return cli.status;
    request.in = cli.operands[0];
    request.out = cli.operands[1];
    struct error err;
    return render(&request, &err) ? EXIT_DONE : cli_fail(&err);
}
