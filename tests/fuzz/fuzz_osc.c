/* OSC dispatch on a live rig with no socket and no JACK. An input is packets with "----" between them.
 * Whatever they are, every answer must be sound OSC, and the rig must still write and read back as itself. */
#include "conf/config.h"
#include "daemon/live_setup.h"
#include "daemon/osc/packet.h"

#include <ev.h>
#include <stdlib.h>
#include <string.h>

/* Its presets folder cannot be made, so nothing is ever saved. */
static const char rig[] = "[daemon]\npresets = /dev/null/presets\n"
                          "[channel left]\nstage wait = delay time=3 max=10\nstage eq = allpass2 freq=85\n"
                          "[channel right]\nstage fx = phaser\nstage g = general coeffs=\"1 0.5\"\n"
                          "[channel mix]\nsum = left, right\n";
static const char separator[] = "----";

static void insist(bool condition, const struct error *err)
{
    if (!condition) {
        fprintf(stderr, "%s\n", err->text);
        abort();
    }
}

static void check_answer(void *context, const struct osc_peer *to, const void *bytes, size_t size)
{
    (void)context, (void)to;
    static struct packet packet;
    struct error err;
    insist(packet_split(&packet, bytes, size, &err), &err);
}

static void check_rig(const struct live *live)
{
    static struct config again;
    struct error err = { "the rig does not read back as it was written" };
    char *text = config_format(NULL, live_rig(live), WRITE_CONFIG, NULL);
    insist(text && config_parse(&again, "dump", text, strlen(text), READ_CONFIG, live_rate(live), &err),
           &err);
    insist(rig_equal(&again.rig, live_rig(live)), &err);
    config_clear(&again);
    free(text);
}

/* From a buffer of just its size, so that a sanitizer sees any read past its end. */
static void dispatch(struct osc *osc, const uint8_t *data, size_t size)
{
    static const struct osc_transport transport = { check_answer, NULL, 100 };
    const struct osc_peer peer = { &transport,
                                   .remote = { AF_INET6, htons(5000), 0, IN6ADDR_LOOPBACK_INIT } };
    void *packet = malloc(size ? size : 1);
    if (packet)
        osc_dispatch(osc, &peer, memcpy(packet, data, size), size);
    free(packet);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct config config;
    struct error err = { "out of memory" };
    struct ev_loop *loop = ev_loop_new(0);
    insist(config_parse(&config, "rig.conf", rig, strlen(rig), READ_CONFIG, DEFAULT_RATE_HZ, &err), &err);
    struct live *live = live_new(loop, &config, &err);
    struct osc *osc = live ? osc_new(live) : NULL;
    insist(osc, &err);
    for (const uint8_t *end = data + size; data;) {
        const uint8_t *next = memmem(data, (size_t)(end - data), separator, strlen(separator));
        dispatch(osc, data, (size_t)((next ? next : end) - data));
        ev_run(loop, EVRUN_NOWAIT);
        data = next ? next + strlen(separator) : NULL;
    }
    check_rig(live);
    live_finish(live);
    osc_stop(osc);
    live_free(live);
    ev_loop_destroy(loop);
    return 0;
}
