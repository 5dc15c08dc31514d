/* A player and a recorder. The player sends its position down a connection of its own, which also makes the
 * server run it first, so the recorder knows which frames it holds. */
#include "tests/support/live/private.h"

#include "daemon/clock.h"

#include <errno.h>
#include <sched.h>
#include <stdatomic.h>
#include <unistd.h>

enum { MAX_PROBES = 8, MAX_PORTS = 256, MAX_CPU_US = 50000 };

/* Fits in the shortest period, and each field in a float. */
enum { SYNC_TAKE, SYNC_HIGH, SYNC_LOW, SYNC_BASE = 1 << 16 };

struct side {
    jack_client_t *client;
    jack_port_t *sync, *ports[MAX_PORTS];
    size_t n_ports;
};

struct probe {
    struct side player, recorder;
    atomic_uint take; /* Counts the starts; 0 while stopped. */
    atomic_int busy;  /* Callbacks that may be using what follows. */
    unsigned n_takes;
    const float *const *play;
    float *const *record;
    size_t frames, loop;
    atomic_size_t played, position;
    atomic_bool had_dropout;
    _Atomic double played_at, longest_gap;
    atomic_int schedstat_fd;
    double cpu_so_far;
    unsigned n_periods_taking[MAX_CPU_US];
};

static struct probe *probes[MAX_PROBES];

static float sample_at(const struct probe *p, size_t port, size_t at)
{
    if (!p->play || !p->play[port])
        return 0;
    return p->loop ? p->play[port][at % p->loop] : at < p->frames ? p->play[port][at] : 0;
}

static int play_period(jack_nframes_t frames, void *arg)
{
    struct probe *p = arg;
    p->busy++;
    const unsigned take = p->take;
    const size_t at = p->played;
    float *sync = jack_port_get_buffer(p->player.sync, frames);
    memset(sync, 0, frames * sizeof *sync);
    for (size_t port = 0; port < p->player.n_ports; port++) {
        float *out = jack_port_get_buffer(p->player.ports[port], frames);
        for (size_t i = 0; i < frames; i++)
            out[i] = take ? sample_at(p, port, at + i) : 0;
    }
    if (take) {
        const size_t high = at / SYNC_BASE;
        sync[SYNC_TAKE] = (float)take;
        sync[SYNC_HIGH] = (float)high;
        sync[SYNC_LOW] = (float)(at % SYNC_BASE);
        p->played += frames;
    }
    p->played_at = clock_now();
    p->busy--;
    return 0;
}

static void watch_thread(struct probe *p)
{
    char text[64] = "";
    if (p->schedstat_fd <= 0 || pread(p->schedstat_fd, text, sizeof text - 1, 0) <= 0)
        return;
    const double cpu = 1e-9 * strtod(text, NULL);
    if (p->position)
        p->n_periods_taking[(size_t)fmin(1e6 * (cpu - p->cpu_so_far), MAX_CPU_US - 1)]++;
    p->cpu_so_far = cpu;
}

static int record_period(jack_nframes_t frames, void *arg)
{
    struct probe *p = arg;
    p->busy++;
    const double gap = clock_now() - p->played_at;
    const unsigned take = p->take;
    const float *sync = jack_port_get_buffer(p->recorder.sync, frames);
    if (take && sync[SYNC_TAKE] == (float)take) {
        const size_t at = (size_t)sync[SYNC_HIGH] * SYNC_BASE + (size_t)sync[SYNC_LOW];
        for (size_t port = 0; p->record && at < p->frames && port < p->recorder.n_ports; port++)
            if (p->record[port])
                memcpy(p->record[port] + at, jack_port_get_buffer(p->recorder.ports[port], frames),
                       (frames < p->frames - at ? frames : p->frames - at) * sizeof(float));
        p->longest_gap = fmax(p->longest_gap, gap);
        watch_thread(p);
        if (at != p->position || p->played != at + frames)
            p->had_dropout = true;
        p->position = at + frames;
    }
    p->busy--;
    return 0;
}

static void open_side(struct side *s, const char *name, const char *stem, unsigned long flags, size_t n_ports)
{
    require(n_ports <= MAX_PORTS, "too many ports");
    s->client = server_join(name);
    s->sync = jack_port_register(s->client, "sync", JACK_DEFAULT_AUDIO_TYPE, flags, 0);
    for (s->n_ports = 0; s->n_ports < n_ports; s->n_ports++) {
        const char *port = text_of("%s_%zu", stem, s->n_ports);
        s->ports[s->n_ports] = jack_port_register(s->client, port, JACK_DEFAULT_AUDIO_TYPE, flags, 0);
        require(s->sync && s->ports[s->n_ports], "cannot register %s:%s", name, port);
    }
}

struct probe *probe_open(size_t n_play, size_t n_record)
{
    size_t place = 0;
    while (place < MAX_PROBES && probes[place])
        place++;
    require(place < MAX_PROBES, "too many probes");
    struct probe *p = probes[place] = calloc(1, sizeof *p);
    require(p, "out of memory");
    open_side(&p->player, "player", "out", JackPortIsOutput, n_play);
    open_side(&p->recorder, "recorder", "in", JackPortIsInput, n_record);
    jack_set_process_callback(p->player.client, play_period, p);
    jack_set_process_callback(p->recorder.client, record_period, p);
    p->take = 0;
    require(!jack_activate(p->player.client) && !jack_activate(p->recorder.client), "cannot activate");
    probe_connect(p, jack_port_name(p->player.sync), jack_port_name(p->recorder.sync));
    return p;
}

void probe_close(struct probe *p)
{
    for (size_t i = 0; i < MAX_PROBES; i++)
        if (probes[i] == p)
            probes[i] = NULL;
    probe_stop(p);
    if (p->recorder.client)
        jack_client_close(p->recorder.client);
    if (p->player.client)
        jack_client_close(p->player.client);
    probe_stop(p); /* Orders the last callbacks before free(), for ThreadSanitizer. */
    free(p);
}

void probe_teardown(void)
{
    for (size_t i = 0; i < MAX_PROBES; i++)
        if (probes[i])
            probe_close(probes[i]);
}

void probe_add_input(struct probe *p, const char *name)
{
    require(jack_port_register(p->recorder.client, name, JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput, 0),
            "cannot register %s", name);
}

bool probe_has_port(struct probe *p, const char *port)
{
    return jack_port_by_name(p->player.client, port);
}

bool probe_is_connected(struct probe *p, const char *from, const char *to)
{
    const jack_port_t *port = jack_port_by_name(p->player.client, from);
    const char **others = port ? jack_port_get_all_connections(p->player.client, port) : NULL;
    bool found = false;
    for (size_t i = 0; others && others[i]; i++)
        found = found || !strcmp(others[i], to);
    if (others)
        jack_free(others);
    return found;
}

static bool try_connect(struct probe *p, const char *from, const char *to)
{
    const int result = jack_connect(p->player.client, from, to);
    return result == 0 || result == EEXIST;
}

void probe_connect(struct probe *p, const char *from, const char *to)
{
    wait_until(try_connect(p, from, to));
    wait_until(probe_is_connected(p, from, to));
}

void probe_disconnect(struct probe *p, const char *from, const char *to)
{
    require(!jack_disconnect(p->player.client, from, to), "cannot disconnect %s from %s", from, to);
    wait_until(!probe_is_connected(p, from, to));
}

void probe_wire(struct probe *p, size_t index, const char *channel)
{
    probe_connect(p, jack_port_name(p->player.ports[index]), text_of("allpassd:%s_in", channel));
    probe_connect(p, text_of("allpassd:%s_out", channel), jack_port_name(p->recorder.ports[index]));
}

static void begin_take(struct probe *p, const float *const *play, size_t loop, float *const *record,
                       size_t frames)
{
    probe_stop(p);
    p->play = play;
    p->loop = loop;
    p->record = record;
    p->frames = frames;
    p->position = p->played = 0;
    p->longest_gap = 0;
    memset(p->n_periods_taking, 0, sizeof p->n_periods_taking);
    p->had_dropout = false;
    p->take = ++p->n_takes;
}

void probe_start_loop(struct probe *p, const float *const *play, size_t loop, float *const *record,
                      size_t frames)
{
    /* PipeWire lists a connection a few periods before it carries sound. */
    if (live_test_on_pipewire()) {
        begin_take(p, NULL, 0, NULL, 0);
        probe_wait_frames(p, 8 * jack_get_buffer_size(p->player.client));
    }
    begin_take(p, play, loop, record, frames);
}

void probe_start(struct probe *p, const float *const *play, float *const *record, size_t frames)
{
    probe_start_loop(p, play, 0, record, frames);
}

size_t probe_position(const struct probe *p)
{
    return p->position;
}

bool probe_had_dropout(const struct probe *p)
{
    return p->had_dropout;
}

void probe_watch_thread(struct probe *p, int schedstat_fd)
{
    p->schedstat_fd = schedstat_fd;
}

double probe_cpu_within(const struct probe *p, double share)
{
    double left = 0;
    for (size_t us = 0; us < MAX_CPU_US; us++)
        left += p->n_periods_taking[us];
    left *= share;
    size_t us = 0;
    while (left > 0 && us < MAX_CPU_US)
        left -= p->n_periods_taking[us++];
    return 1e-6 * (double)us;
}

double probe_longest_gap(const struct probe *p)
{
    return p->longest_gap;
}

/* The time-out runs from the last progress, so a long take needs no longer one. */
static void wait_for_position(struct probe *p, size_t position)
{
    for (size_t last; (last = p->position) < position;)
        wait_until(p->position != last);
}

void probe_wait_frames(struct probe *p, size_t frames)
{
    wait_for_position(p, p->position + frames);
}

void probe_wait(struct probe *p)
{
    wait_for_position(p, p->frames);
    probe_stop(p);
}

size_t probe_stop(struct probe *p)
{
    p->take = 0;
    /* Closing a client may cancel its thread inside a callback, so do not wait for ever. */
    for (const double deadline = seconds_now() + 5; p->busy && seconds_now() < deadline;)
        sched_yield();
    return p->position < p->frames ? p->position : p->frames;
}

void probe_run(struct probe *p, const float *const *play, float *const *record, size_t frames)
{
    probe_start(p, play, record, frames);
    probe_wait(p);
}
